//! A session's folder. Its files are only appended to, and nothing in it is overwritten.

pub mod checksums;
mod content;
mod copier;
mod files;
mod lines;
mod names;
mod places;
mod torn;
mod writer;

use std::{
    fs,
    io::ErrorKind,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

pub use content::{CopyState, Role, Trouble};
pub use files::{claim, is_claimed, write_new};
pub use lines::Lines;
pub use names::*;
pub use places::{is_filed_in_study, prepare_mirror, rescue_roots};
pub use torn::set_tail_aside;
pub use writer::{Places, Writer};

/// Checks an id, and gives it one spelling: some systems type `ë` as `e` and a separate accent.
pub fn participant_id(typed: &str) -> Result<String> {
    let id: String = typed.nfc().collect();
    ensure!(
        (1..=64).contains(&id.chars().count()) && id.chars().all(is_plain),
        "{typed:?} cannot be a participant's id: use up to 64 letters, digits, `-` and `_`"
    );
    Ok(id)
}

fn is_plain(letter: char) -> bool {
    letter.is_alphanumeric() || is_combining_mark(letter) || "-_".contains(letter)
}

/// Makes `ROOT/sub-SUBJECT/visit-NN/PROFILE-DATE-TIME`, and returns it with the visit's number.
///
/// Without a number, today's sessions share a visit, and another day begins the next.
pub fn create(
    root: &Path,
    subject: &str,
    visit: Option<u32>,
    profile: &str,
) -> Result<(PathBuf, u32)> {
    let subject = participant_id(subject)?;
    let now = jiff::Zoned::now();
    let today = now.strftime("-%Y%m%d-").to_string();
    let person = std::path::absolute(root)?.join(format!("sub-{subject}"));
    let visit = visit.unwrap_or_else(|| {
        let numbers =
            names_in(&person).filter_map(|name| name.strip_prefix("visit-")?.parse().ok());
        let last: u32 = numbers.max().unwrap_or(0);
        let is_today =
            names_in(&person.join(format!("visit-{last:02}"))).any(|name| name.contains(&today));
        last.saturating_add(u32::from(!is_today))
    });
    let parent = person.join(format!("visit-{visit:02}"));
    let failure = || {
        format!(
            "cannot make a session's folder in {}; choose another with --out",
            parent.display()
        )
    };
    fs::create_dir_all(&parent).with_context(failure)?;
    let profile: String = profile
        .chars()
        .map(|letter| if is_plain(letter) { letter } else { '_' })
        .take(48)
        .collect();
    let stem = format!("{profile}{today}{}", now.strftime("%H%M%S"));
    let mut path = parent.join(&stem);
    let mut number = 1;
    loop {
        number += 1;
        match fs::create_dir(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                path = parent.join(format!("{stem}-{number}"))
            }
            made => return made.with_context(failure).map(|()| (path, visit)),
        }
    }
}

/// The sessions at or below a path, in order of their names. Links are not followed.
pub fn find(path: &Path) -> Vec<PathBuf> {
    search(path, &|folder| folder.join(MANIFEST).is_file())
}

/// Like [`find`], and also the folders that may hide a session: those with a session's other files
/// but no [`MANIFEST`], and those that cannot be listed.
pub fn find_with_damaged(path: &Path) -> Vec<PathBuf> {
    search(path, &|folder| {
        let has = |name: &str| folder.join(name).is_file();
        let is_forbidden =
            fs::read_dir(folder).is_err_and(|error| error.kind() == ErrorKind::PermissionDenied);
        // Elsewhere, one file of such a name may be an export or a profile.
        let n_needed = if is_filed_in_study(folder) { 1 } else { 2 };
        let own = [JOURNAL, OUTPUTS, RECORDING, PROFILE, CHECKSUMS];
        has(MANIFEST)
            || own.into_iter().filter(|name| has(name)).count() >= n_needed
            || (is_forbidden && !folder.ends_with("lost+found"))
    })
}

fn search(path: &Path, is_session: &dyn Fn(&Path) -> bool) -> Vec<PathBuf> {
    if is_session(path) {
        return vec![path.into()];
    }
    let entries = fs::read_dir(path).into_iter().flatten().flatten();
    let folders = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
    let mut found: Vec<PathBuf> = folders
        .flat_map(|folder| search(&folder.path(), is_session))
        .collect();
    found.sort();
    found
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sessions_of_one_day_share_a_visit_and_never_a_folder() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("sub-a/visit-03/mi-csp-20200101-090000")).unwrap();
        let (first, visit) = create(root.path(), "a", None, "../mi").unwrap();
        let (second, same_visit) = create(root.path(), "a", None, "../mi").unwrap();
        assert_eq!((visit, same_visit), (4, 4));
        assert_ne!(first, second);
        assert_eq!(first.parent().unwrap(), root.path().join("sub-a/visit-04"));
        assert!(create(root.path(), "../a", None, "mi").is_err());
    }

    #[test]
    fn an_id_has_one_spelling_and_its_limit_counts_letters() {
        assert_eq!(participant_id("Zoe\u{308}").unwrap(), "Zo\u{eb}");
        assert!(participant_id("लक्ष्मी").is_ok() && participant_id(&"ë".repeat(64)).is_ok());
        assert!(participant_id(&"e".repeat(65)).is_err());
    }

    #[test]
    fn a_file_is_never_overwritten() {
        let root = tempfile::tempdir().unwrap();
        let path = root.path().join("model.json");
        write_new(&path, b"first").unwrap();
        assert!(write_new(&path, b"second").is_err());
        assert_eq!(fs::read(path).unwrap(), b"first");
    }
}
