mod decoder;
mod sources;

use inion_math::montage;
use inion_sdk::{Position, Setup, testing};

const CHANNELS: &str = "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 CP5 CP1 CP2 CP6 \
                        P7 P3 Pz P4 P8 O1 O2";
const RATE_HZ: f64 = 100.0;

fn setup() -> Setup {
    let names: Vec<&str> = CHANNELS.split(' ').collect();
    let mut setup = testing::setup(RATE_HZ, &names, &["left", "right"]);
    for channel in &mut setup.signals[0] {
        channel.position = montage::position(&channel.name).map(|[x, y, z]| Position { x, y, z });
    }
    setup
}
