//! A folder of results, replaced as a whole and read back to resume.

use std::collections::BTreeSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use seqot::WarmStart;
use serde::{Deserialize, Serialize};

use super::files::{File, Format};
use super::staged::Staged;
use super::{EarlierResult, Outcome};
use crate::input::npy::Array;
use crate::input::read_table;
use crate::model::Model;

pub(super) const MANIFEST: &str = "result.json";
const VERSION: u32 = 1;

/// Says which files of a folder are seqot's, and what they hold.
#[derive(Serialize, Deserialize)]
struct Manifest {
    version: u32,
    format: Format,
    files: BTreeSet<String>,
    layer_sizes: Vec<usize>,
    /// That of `--json`; `null` while the files are being replaced.
    summary: serde_json::Value,
}

impl Manifest {
    fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(MANIFEST);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => bytes.with_context(|| format!("cannot read {}", path.display()))?,
        };
        let foreign = || format!("{} is not a result of seqot", path.display());
        let value: serde_json::Value = serde_json::from_slice(&bytes).with_context(foreign)?;
        if let Some(version) =
            value["version"].as_u64().filter(|&version| version != u64::from(VERSION))
        {
            bail!(
                "{}: this is version {version}, and this seqot reads version {VERSION}",
                path.display()
            );
        }
        serde_json::from_value(value).with_context(foreign)
    }
}

pub struct ResultFolder {
    path: PathBuf,
    format: Format,
    /// The files of the result that is there now.
    earlier: BTreeSet<String>,
}

impl ResultFolder {
    /// Makes the folder, and refuses one in which a file of the user's would be replaced.
    pub fn open(path: &Path, format: Format, model: &Model) -> Result<Self> {
        fs::create_dir_all(path)
            .with_context(|| format!("cannot make the folder {}", path.display()))?;
        let listed = Manifest::read(path)?.map(|manifest| manifest.files).unwrap_or_default();
        let earlier: BTreeSet<_> = listed.into_iter().filter(|name| File::is_name(name)).collect();
        for name in File::all(format, model)
            .into_iter()
            .map(File::name)
            .filter(|name| !earlier.contains(name))
        {
            let file = path.join(name);
            ensure!(
                file.symlink_metadata().is_err(),
                "{} is not from an earlier result; move it, or choose another --out",
                file.display()
            );
        }
        let inputs: BTreeSet<_> = model.sources().flat_map(fs::canonicalize).collect();
        for file in earlier.iter().map(|name| path.join(name)) {
            ensure!(
                !file.canonicalize().is_ok_and(|file| inputs.contains(&file)),
                "{} is an input of this run; move it, or choose another --out",
                file.display()
            );
        }
        let folder = Self { path: path.into(), format, earlier };
        Staged::new(path.join(MANIFEST), |_| Ok(()))?;
        Ok(folder)
    }

    /// Replaces the earlier result. Nothing of that is touched until every new file is on disk.
    pub fn write(self, outcome: &Outcome<'_>) -> Result<()> {
        let mut files = File::all(self.format, outcome.model);
        files.retain(|file| file.belongs_to(outcome.solution));
        let names: BTreeSet<String> = files.iter().map(|file| file.name()).collect();
        let manifest = |files, summary| {
            let layer_sizes = outcome.solution.problem().layer_sizes().collect();
            let manifest =
                Manifest { version: VERSION, format: self.format, files, layer_sizes, summary };
            Staged::new(self.path.join(MANIFEST), |out| {
                Ok(writeln!(out, "{}", serde_json::to_string_pretty(&manifest)?)?)
            })
        };
        // Should the renaming be cut short, this manifest owns the files of both results and vouches for neither.
        let mut staged = vec![manifest(&names | &self.earlier, serde_json::Value::Null)?];
        for file in files {
            staged.push(Staged::new(self.path.join(file.name()), |out| file.write(outcome, out))?);
        }
        let last = manifest(names.clone(), outcome.json())?;
        staged.into_iter().try_for_each(Staged::commit)?;
        for stale in self
            .earlier
            .difference(&names)
            .map(|name| self.path.join(name))
            .filter(|path| path.exists())
        {
            fs::remove_file(&stale)
                .with_context(|| format!("cannot remove {}", stale.display()))?;
        }
        last.commit()
    }
}

pub(super) fn earlier_result(folder: &Path) -> Result<EarlierResult> {
    let manifest = Manifest::read(folder)?
        .filter(|manifest| !manifest.summary.is_null() && !manifest.files.is_empty());
    let manifest =
        manifest.with_context(|| format!("{} holds no result to resume from", folder.display()))?;
    // Release 0.1.0 rescaled even whole masses, and kept no record of it.
    let may_be_rescaled = manifest.summary["rescaling"].as_f64().is_none_or(|share| share > 0.0);
    Ok(EarlierResult { start: read_warm_start(folder, &manifest)?, may_be_rescaled })
}

fn read_warm_start(folder: &Path, manifest: &Manifest) -> Result<WarmStart> {
    let [potentials, tolls] = match manifest.format {
        Format::Npy => [File::Potential, File::Toll].map(|file| {
            let layer = |layer| match file(layer).name() {
                name if manifest.files.contains(&name) => {
                    Array::read(&folder.join(name))?.into_vector()
                }
                _ => Ok(Vec::new()),
            };
            (0..manifest.layer_sizes.len()).map(layer).collect::<Result<Vec<_>>>()
        }),
        Format::Csv => {
            let table = read_table(&folder.join(File::Nodes.name()), "nodes", None)?;
            let nodes =
                manifest.layer_sizes.iter().fold(0_usize, |sum, &size| sum.saturating_add(size));
            let rows = table.height() - 1;
            ensure!(
                rows == nodes,
                "{}: {rows} nodes, where the result had {nodes}",
                table.path().display()
            );
            ["potential", "shadow_price"].map(|heading| {
                let mut values =
                    table.numbers(table.required_column(&[heading])?, f64::NAN)?.into_iter();
                Ok(manifest
                    .layer_sizes
                    .iter()
                    .map(|&size| values.by_ref().take(size).collect())
                    .collect())
            })
        }
    };
    let start = WarmStart::new(potentials?).with_tolls(tolls?);
    Ok(match manifest.summary["epsilon"].as_f64() {
        Some(epsilon) => start.found_at(epsilon),
        None => start,
    })
}
