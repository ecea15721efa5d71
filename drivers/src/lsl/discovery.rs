//! How far LSL may reach, and finding the streams within that reach.

use std::{
    env, fs,
    hash::{BuildHasher, RandomState},
    io,
    net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs, UdpSocket},
    ops::Range,
    sync::LazyLock,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, ensure};
use inion_recordings::now_s;
use labstream_proto::discovery::{BASE_PORT, PORT_RANGE, build_query, parse_answer};

use super::Description;
use crate::options::{choice, items};

/// Where every outlet listens for questions.
pub const DISCOVERY_PORT: u16 = 16571;
/// Where each outlet takes a port of its own.
pub const OUTLET_PORTS: Range<u16> = BASE_PORT..BASE_PORT + PORT_RANGE;
pub const GROUPS: [Ipv4Addr; 3] = [
    Ipv4Addr::new(224, 0, 0, 1),
    Ipv4Addr::new(224, 0, 0, 183),
    Ipv4Addr::new(239, 255, 172, 215),
];
/// The number of routers that liblsl lets a question cross within a site.
const SITE_HOPS: u32 = 24;
const ASKING_INTERVAL_S: f64 = 0.5;
const MOST_STREAMS: usize = 1024;

#[derive(Clone, Debug)]
pub struct Network {
    searches_beyond: bool,
    pub publishes_beyond: bool,
    /// Machines that multicast does not reach.
    peers: Vec<IpAddr>,
    pub session_id: String,
    /// A session that took its own markers in would send them round for ever.
    skips_own_streams: bool,
}

#[derive(Clone, Debug)]
pub struct Found {
    pub address: IpAddr,
    pub description: Description,
}

impl Network {
    /// Nothing leaves this machine.
    pub fn machine() -> Self {
        Self {
            searches_beyond: false,
            publishes_beyond: false,
            peers: Vec::new(),
            session_id: "default".into(),
            skips_own_streams: false,
        }
    }

    /// By default streams are looked for on the network, and published on this machine alone.
    pub fn from_environment() -> Result<Self> {
        let variable = |name| {
            let value = env::var_os(name).filter(|value| !value.is_empty());
            value.map(|value| value.to_string_lossy().into_owned())
        };
        let mut network = Self {
            skips_own_streams: true,
            ..Self::machine()
        };
        let scopes = [("machine", (false, false)), ("network", (true, true))];
        (network.searches_beyond, network.publishes_beyond) = variable("INION_LSL_SCOPE")
            .map_or(Ok((true, false)), |scope| choice(&scope, &scopes))
            .map_err(|fault| anyhow!("INION_LSL_SCOPE: {fault}"))?;

        if let Some(session_id) = variable("INION_LSL_SESSION") {
            ensure!(
                !session_id.contains(['\'', '\n', '\r']),
                "INION_LSL_SESSION must be one line without an apostrophe"
            );
            network.session_id = session_id;
        }
        let peers = variable("INION_LSL_PEERS").filter(|_| network.searches_beyond);
        for peer in items(&peers.unwrap_or_default()) {
            let addresses = (peer, 0)
                .to_socket_addrs()
                .with_context(|| format!("INION_LSL_PEERS: there is no machine `{peer}`"))?;
            let addresses = addresses.map(|address| address.ip());
            network.peers.extend(addresses.filter(IpAddr::is_ipv4));
        }
        Ok(network)
    }

    /// Where streams are looked for, for messages.
    pub fn reach(&self) -> &'static str {
        match self.searches_beyond {
            true => "on this machine or its network",
            false => "on this machine",
        }
    }

    /// The streams that answer within so many seconds.
    pub fn search(&self, seconds: f64) -> Result<Vec<Found>> {
        let socket = bind_for_answers(self.searches_beyond)
            .context("cannot open a socket to look for LSL streams")?;
        socket.set_read_timeout(Some(Duration::from_millis(25)))?;
        if self.searches_beyond {
            socket.set_broadcast(true)?;
            socket.set_multicast_ttl_v4(SITE_HOPS)?;
        }
        let id = ((now_s() * 1e6) as u64).to_string();
        let query = format!("session_id='{}'", self.session_id);
        let question = build_query(&query, socket.local_addr()?.port(), &id);

        let mut streams: Vec<Found> = Vec::new();
        let mut datagram = vec![0; 1 << 16];
        let (end_s, mut ask_at_s) = (now_s() + seconds, 0.0);
        while now_s() < end_s && streams.len() < MOST_STREAMS {
            if now_s() >= ask_at_s {
                ask_at_s = now_s() + ASKING_INTERVAL_S;
                for target in self.targets() {
                    // A machine without a route to one target may still reach the others.
                    let _ = socket.send_to(&question, target);
                }
            }
            if let Ok((n_bytes, sender)) = socket.recv_from(&mut datagram)
                && let Some(answer) = parse_answer(&datagram[..n_bytes])
                && answer.query_id == id
                && let Ok(description) = Description::parse(&answer.xml)
                && !(self.skips_own_streams && description.uid.starts_with(own_uid_prefix()))
                && streams
                    .iter()
                    .all(|known| known.description.uid != description.uid)
            {
                let address = sender.ip();
                streams.push(Found {
                    address,
                    description,
                });
            }
        }
        streams.sort_by(|a, b| a.description.name.cmp(&b.description.name));
        Ok(streams)
    }

    fn targets(&self) -> Vec<SocketAddr> {
        let hosts = [Ipv4Addr::LOCALHOST.into()].into_iter();
        let mut targets: Vec<SocketAddr> = hosts
            .chain(self.peers.iter().copied())
            .flat_map(|host| OUTLET_PORTS.map(move |port| SocketAddr::new(host, port)))
            .collect();
        if self.searches_beyond {
            let routes = fs::read_to_string("/proc/net/route").unwrap_or_default();
            let groups = GROUPS.into_iter().chain([Ipv4Addr::BROADCAST]);
            let groups = groups.chain(subnet_broadcasts(&routes));
            targets.extend(groups.map(|group| SocketAddr::from((group, DISCOVERY_PORT))));
        }
        targets
    }
}

/// The broadcast address of each directly attached network in Linux's routing table. Multicast
/// leaves by the default route alone, and a lab's amplifiers are often on a second card.
pub fn subnet_broadcasts(routes: &str) -> impl Iterator<Item = Ipv4Addr> {
    routes.lines().filter_map(|route| {
        let field = |number| u32::from_str_radix(route.split_whitespace().nth(number)?, 16).ok();
        let (network, gateway, mask) = (field(1)?, field(2)?, field(7)?);
        let is_subnet = gateway == 0 && (8..31).contains(&mask.count_ones());
        is_subnet.then(|| (network | !mask).to_ne_bytes().into())
    })
}

/// How the uids of this process's outlets begin.
pub fn own_uid_prefix() -> &'static str {
    static PREFIX: LazyLock<String> = LazyLock::new(random_digits);
    &PREFIX
}

pub fn random_digits() -> String {
    format!("{:016x}", RandomState::new().hash_one(std::process::id()))
}

/// The address to bind, for a socket that does or does not reach beyond this machine.
pub fn own_address(reaches_beyond: bool) -> Ipv4Addr {
    match reaches_beyond {
        true => Ipv4Addr::UNSPECIFIED,
        false => Ipv4Addr::LOCALHOST,
    }
}

/// Takes the first free port of LSL's range, which is where firewalls and other programs expect it.
pub fn bind_in_range<T>(bind: impl Fn(u16) -> io::Result<T>) -> io::Result<T> {
    let mut ports = OUTLET_PORTS;
    ports.find_map(|port| bind(port).ok()).ok_or_else(|| {
        io::Error::other("all of LSL's ports 16572-16603 are taken; close some other streams")
    })
}

/// A socket to ask questions from. Answers from another machine may have to pass a firewall that
/// has only LSL's ports open.
pub fn bind_for_answers(reaches_beyond: bool) -> io::Result<UdpSocket> {
    let bind = |port| UdpSocket::bind((own_address(reaches_beyond), port));
    match reaches_beyond {
        true => bind_in_range(bind).or_else(|_| bind(0)),
        false => bind(0),
    }
}
