//! Recordings that consist of several files.

use std::path::{Path, PathBuf};

use crate::Header;

/// For a file of samples or markers, whose content cannot tell, the header that belongs to it.
pub(crate) fn header_beside(path: &Path) -> Option<PathBuf> {
    let extension = match path.extension()?.to_ascii_lowercase().to_str()? {
        "eeg" | "vmrk" | "dat" => "vhdr",
        "fdt" => "set",
        _ => return None,
    };
    let either = [extension.to_owned(), extension.to_uppercase()];
    let headers = either.map(|extension| path.with_extension(extension));
    headers.into_iter().find(|header| header.is_file())
}

/// A file that the header names. It is sought only in the header's own folder, in any case, and
/// then under the header's name, as the files are often renamed together.
pub(crate) fn companion(
    path: &Path,
    named: &str,
    extension: &str,
    header: &mut Header,
) -> Option<PathBuf> {
    let stem = path.file_stem()?.to_string_lossy();
    let name = named.rsplit(['/', '\\']).next()?.replace("$b", &stem);
    let exact = path.with_file_name(&name);
    if !name.is_empty() && exact.is_file() {
        return Some(exact);
    }
    let folder = std::fs::read_dir(crate::folder_of(path)).ok()?;
    let alike = folder
        .flatten()
        .find(|entry| entry.file_name().eq_ignore_ascii_case(&name));
    let extension = Path::new(&name).extension().unwrap_or(extension.as_ref());
    let found = alike.map_or(path.with_extension(extension), |entry| entry.path());
    if !found.is_file() {
        return None;
    }
    if !name.is_empty() {
        header.warn(format!(
            "`{name}` is missing, so {} was read in its place",
            found.display()
        ));
    }
    Some(found)
}
