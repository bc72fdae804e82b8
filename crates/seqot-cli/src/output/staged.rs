//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// A finished file under a name that is not its final one. It is deleted unless it is committed.
pub(super) struct Staged {
    temporary: tempfile::TempPath,
    path: PathBuf,
}

impl Staged {
    pub fn new(path: PathBuf, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Self> {
        let staged = || {
            let folder = path
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            // Made by `File`, so that it has the user's usual permissions.
            let file = tempfile::Builder::new()
                .prefix(".seqot-")
                .make_in(folder, |path| File::create_new(path))?;
            let mut out = BufWriter::with_capacity(1 << 16, file.as_file());
            write(&mut out)?;
            out.into_inner().map_err(|error| error.into_error())?.sync_data()?;
            anyhow::Ok(file.into_temp_path())
        };
        Ok(Self {
            temporary: staged().with_context(|| format!("cannot write {}", path.display()))?,
            path,
        })
    }

    pub fn commit(self) -> Result<()> {
        self.temporary
            .persist(&self.path)
            .with_context(|| format!("cannot write {}", self.path.display()))
    }
}
