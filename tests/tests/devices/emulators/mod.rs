//! Devices on pseudo-terminals, written from their firmware or its documents, and not from the drivers.

pub mod cyton;
pub mod streamers;

use std::{
    fs::{self, File},
    io::{Read, Write},
    os::{
        fd::OwnedFd,
        unix::{ffi::OsStrExt, fs::symlink},
    },
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard},
    thread,
    time::{Duration, Instant},
};

use rustix::{
    fs::{Mode, OFlags},
    pty::{self, OpenptFlags},
    termios::{self, OptionalActions},
};

pub trait Firmware: Send + 'static {
    const PACKETS_PER_SECOND: f64;

    fn baud(&self) -> u32;

    /// The reply to a byte from the host.
    fn hear(&mut self, _byte: u8) -> Vec<u8> {
        Vec::new()
    }

    /// The packet that is due at this tick of the device's clock, if it is streaming.
    fn packet(&mut self, tick: u64) -> Vec<u8>;
}

/// A device with its link, and the faults that a test can give the link.
pub struct Bench<F> {
    pub firmware: F,
    /// So many of the next packets never arrive.
    pub n_to_drop: usize,
    /// Goes out before the next packet.
    pub garbage: Vec<u8>,
    /// The adapter hands on its bytes only every so many ticks.
    pub burst_ticks: u64,
    pub tick: u64,
    cable: Option<Cable>,
    outgoing: Vec<u8>,
    n_released: usize,
}

struct Cable {
    master: File,
    /// Held open, so that the line stays raw and up while no driver has it.
    slave: OwnedFd,
}

pub struct Emulator<F> {
    /// A link to the pseudo-terminal, which keeps its name when the device is plugged in again.
    pub port: PathBuf,
    bench: Arc<Mutex<Bench<F>>>,
    _folder: tempfile::TempDir,
}

impl<F: Firmware> Emulator<F> {
    pub fn new(firmware: F) -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let bench = Arc::new(Mutex::new(Bench {
            firmware,
            n_to_drop: 0,
            garbage: Vec::new(),
            burst_ticks: 1,
            tick: 0,
            cable: None,
            outgoing: Vec::new(),
            n_released: 0,
        }));
        let (running, start) = (Arc::downgrade(&bench), Instant::now());
        thread::spawn(move || {
            while let Some(bench) = running.upgrade() {
                let due = (start.elapsed().as_secs_f64() * F::PACKETS_PER_SECOND) as u64;
                bench.lock().expect("the emulator").run_until(due);
                thread::sleep(Duration::from_millis(3));
            }
        });
        let emulator = Self {
            port: folder.path().join("ttyUSB0"),
            bench,
            _folder: folder,
        };
        emulator.plug_in();
        emulator
    }

    pub fn bench(&self) -> MutexGuard<'_, Bench<F>> {
        self.bench.lock().expect("the emulator")
    }

    /// What `--source` takes.
    pub fn source(&self, driver: &str) -> String {
        format!("{driver}:{}", self.port.display())
    }

    pub fn plug_in(&self) {
        self.bench().cable = Some(Cable::lay(&self.port).expect("a pseudo-terminal"));
    }

    pub fn unplug(&self) {
        fs::remove_file(&self.port).expect("the port's link");
        self.bench().cable = None;
    }
}

impl Cable {
    fn lay(link: &Path) -> std::io::Result<Self> {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        rustix::io::ioctl_fionbio(&master, true)?;
        let name = pty::ptsname(&master, Vec::new())?;
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave = rustix::fs::open(&name, flags, Mode::empty())?;
        let mut settings = termios::tcgetattr(&slave)?;
        settings.make_raw();
        termios::tcsetattr(&slave, OptionalActions::Now, &settings)?;
        symlink(std::ffi::OsStr::from_bytes(name.as_bytes()), link)?;
        Ok(Self {
            master: master.into(),
            slave,
        })
    }
}

impl<F: Firmware> Bench<F> {
    fn run_until(&mut self, due: u64) {
        while self.tick < due {
            let packet = self.firmware.packet(self.tick);
            self.outgoing.append(&mut self.garbage);
            match self.n_to_drop {
                0 => self.outgoing.extend(packet),
                _ => self.n_to_drop -= 1,
            }
            self.tick += 1;
            if self.tick.is_multiple_of(self.burst_ticks) {
                self.n_released = self.outgoing.len();
            }
        }

        let Some(Cable { master, slave }) = &mut self.cable else {
            self.outgoing.clear();
            self.n_released = 0;
            return;
        };
        let mut heard = [0; 256];
        let n_heard = master.read(&mut heard).unwrap_or(0);
        let line = termios::tcgetattr(&*slave).expect("the line's settings");
        if line.output_speed() == self.firmware.baud() {
            for &byte in &heard[..n_heard] {
                self.outgoing.extend(self.firmware.hear(byte));
            }
        } else {
            // At another rate neither side understands the other.
            let released = self.outgoing[..self.n_released].iter_mut();
            released.for_each(|byte| *byte &= 0x1e);
        }
        // In pieces that have nothing to do with packets. What a full line does not take is lost.
        for piece in self.outgoing[..self.n_released].chunks(19) {
            let _ = master.write_all(piece);
        }
        self.outgoing.drain(..std::mem::take(&mut self.n_released));
    }
}

/// Noise from -1 to 1 that depends only on its arguments.
pub fn noise(tick: u64, input: usize) -> f64 {
    let mut bits = (tick * 64 + input as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}
