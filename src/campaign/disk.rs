//! Writes that a crash cannot leave half done, and that damage cannot pass unseen.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::{Error, Problem, Result};

/// The extension of a file that is still being written.
pub const PARTIAL: &str = "partial";

/// Gives a synced file its name, and makes the name itself durable.
pub fn commit(partial: &Path, path: &Path) -> io::Result<()> {
    fs::rename(partial, path)?;
    // Some file systems, and Windows, cannot sync a folder.
    let _ = path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
    Ok(())
}

pub fn write_through(partial: &Path, path: &Path, mut content: impl Read) -> Result<()> {
    let mut write = || {
        path.parent().into_iter().chain(partial.parent()).try_for_each(fs::create_dir_all)?;
        let mut file = File::create(partial)?;
        io::copy(&mut content, &mut file)?;
        file.sync_all()?;
        commit(partial, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(partial))).map_err(Error::io("write", path))
}

/// For a file outside any campaign's folder.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    write_through(&path.with_file_name(format!(".gridodds-{}.{PARTIAL}", std::process::id())), path, bytes)
}

/// Writes all of `files`, or none if that would replace one with other content, unless `overwrite` allows it.
pub fn write_new(files: &[(PathBuf, &[u8])], overwrite: bool) -> Result<()> {
    let differs = |(path, bytes): &&(PathBuf, &[u8])| fs::read(path).is_ok_and(|there| there != *bytes);
    if !overwrite && let Some((path, _)) = files.iter().find(differs) {
        return Err(in_the_way(format!("{} is already there, with other content", path.display())));
    }
    files.iter().try_for_each(|(path, bytes)| write_atomically(path, bytes))
}

/// Refuses to write over what `--out` holds.
pub fn in_the_way(message: String) -> Error {
    Problem::new(message).with_help("choose another --out, or replace what is there with --overwrite").into()
}

pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(Error::io("remove", path)(error)),
        _ => Ok(()),
    }
}

/// `bytes`, and a checksum of them that holds only under `seed`.
pub fn sealed(mut bytes: Vec<u8>, seed: u64) -> Vec<u8> {
    bytes.extend(xxh3_64_with_seed(&bytes, seed).to_le_bytes());
    bytes
}

pub fn unsealed(bytes: &[u8], seed: u64) -> Option<&[u8]> {
    let (content, seal) = bytes.split_last_chunk()?;
    (xxh3_64_with_seed(content, seed).to_le_bytes() == *seal).then_some(content)
}

/// A file of JSON that was sealed under `seed`. `None` if it is missing or damaged.
pub fn read_sealed<T: DeserializeOwned>(path: &Path, seed: u64) -> Option<T> {
    serde_json::from_slice(unsealed(&fs::read(path).ok()?, seed)?).ok()
}
