//! The date and time, as a session's files give it.

/// RFC 3339, in local time.
pub(crate) fn local_time() -> String {
    jiff::Zoned::now()
        .strftime("%Y-%m-%dT%H:%M:%S%.3f%:z")
        .to_string()
}
