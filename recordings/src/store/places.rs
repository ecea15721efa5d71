//! Where the mirror and the rescue copy of a session go.

use std::{
    env, fs, io,
    os::unix::fs::{DirBuilderExt, MetadataExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};

/// The folders in which a rescue copy is tried, best first. `INION_RESCUE_DIR` replaces them.
pub fn rescue_roots() -> Vec<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
    let roots: Vec<PathBuf> = match variable("INION_RESCUE_DIR") {
        Some(list) => env::split_paths(&list).collect(),
        None => {
            let state = variable("XDG_STATE_HOME")
                .map(PathBuf::from)
                .or_else(|| Some(Path::new(&variable("HOME")?).join(".local/state")));
            let name = format!("inion-rescued-{}", rustix::process::geteuid().as_raw());
            let shared = ["/var/tmp".into(), env::temp_dir()].map(|folder| folder.join(&name));
            let own = state.map(|state| state.join("inion/rescued"));
            own.into_iter().chain(shared).collect()
        }
    };
    let absolute = |root| std::path::absolute(root).ok();
    roots.into_iter().filter_map(absolute).collect()
}

/// Makes the mirror's folder and tries writing in it, so that a wrong one is refused before the
/// session begins. Returns its absolute path.
pub fn prepare_mirror(mirror: &Path, study: &Path) -> Result<PathBuf> {
    let prepare = || {
        fs::create_dir_all(mirror)?;
        tempfile::tempfile_in(mirror)?;
        mirror.canonicalize()
    };
    let prepared = prepare().with_context(|| {
        format!(
            "cannot write in {}; choose another folder with --mirror",
            mirror.display()
        )
    })?;
    ensure!(
        !study.canonicalize().is_ok_and(|study| study == prepared),
        "--mirror names the study's own folder; choose one on another disk"
    );
    Ok(prepared)
}

/// Whether the path ends in `sub-ID/visit-NN/NAME`.
pub fn is_filed_in_study(folder: &Path) -> bool {
    let names: Vec<_> = folder.iter().map(|name| name.to_string_lossy()).collect();
    matches!(&names[..], [.., person, visit, _]
        if person.starts_with("sub-") && visit.starts_with("visit-"))
}

/// `sub-ID/visit-NN/NAME`, or only the name of a session that is filed in another way.
pub(super) fn path_in_study(folder: &Path) -> PathBuf {
    match is_filed_in_study(folder) {
        true => folder.iter().skip(folder.iter().count() - 3).collect(),
        false => folder.file_name().map_or("session".into(), PathBuf::from),
    }
}

/// `NAME`, `NAME-2`, `NAME-3` and so on.
pub(super) fn numbered(folder: &Path, number: u32) -> PathBuf {
    let mut path = folder.as_os_str().to_owned();
    if number > 1 {
        path.push(format!("-{number}"));
    }
    path.into()
}

/// In a folder that all can write to, another user may have made the root first.
pub(super) fn make_rescue_root(root: &Path) -> io::Result<()> {
    fs::DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(root)?;
    let is_shared = fs::metadata(crate::folder_of(root))?.mode() & 0o002 != 0;
    if is_shared && fs::symlink_metadata(root)?.uid() != rustix::process::geteuid().as_raw() {
        return Err(io::Error::other("it belongs to another user"));
    }
    Ok(())
}

pub(super) fn free_bytes(folder: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(folder).ok()?;
    // Some network file systems report no size at all.
    (disk.f_blocks > 0).then(|| disk.f_bavail.saturating_mul(disk.f_frsize))
}
