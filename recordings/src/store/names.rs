//! The names in a session's folder.

pub const MANIFEST: &str = "session.json";
pub const RECORDING: &str = "recording.xdf";
pub const JOURNAL: &str = "journal.jsonl";
pub const OUTPUTS: &str = "outputs.jsonl";
pub const PROFILE: &str = "profile.yaml";
pub const PLUGINS: &str = "plugins";
pub const STIMULI: &str = "stimuli";
pub const MODELS: &str = "models";
pub const CHECKSUMS: &str = "checksums.sha256";

/// The files that grow. They are written in this order, so that none gets ahead of the one before.
pub const LOGS: [&str; 3] = [RECORDING, JOURNAL, OUTPUTS];

/// The id of the raw signal in [`RECORDING`].
pub const SIGNAL_STREAM: u32 = 1;
