//! An output beside the file that says what it should be.

use std::path::PathBuf;
use std::sync::Arc;

use crate::picture::Golden;
use crate::{Contents, InputError, Picture, files};

#[derive(Clone, Debug)]
pub(crate) struct GoldenFile {
    pub path: PathBuf,
    pub got: Arc<Contents>,
    /// In 8-bit steps.
    pub tolerance: f32,
}

impl GoldenFile {
    /// The picture, if the file is meant to be a PNG of it and not its raw bytes.
    fn as_png(&self) -> Option<&Picture> {
        self.got
            .picture()
            .filter(|_| self.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")))
    }

    /// Says how the output differs from the file's bytes, if it does.
    pub fn check(&self, file: Result<Vec<u8>, InputError>) -> Result<(), String> {
        let meant = file.map_err(|error| error.message().to_owned())?;
        if let Some(picture) = self.as_png() {
            return Golden::decode(&meant)?.check(picture, self.tolerance);
        }
        let got = self.got.bytes();
        match got.iter().zip(&meant).position(|(got, meant)| f32::from(got.abs_diff(*meant)) > self.tolerance) {
            _ if got.len() != meant.len() => {
                Err(format!("it has {} bytes, but the file has {}", got.len(), meant.len()))
            }
            Some(at) => Err(format!("byte {at} is {}, but the file has {}", got[at], meant[at])),
            None => Ok(()),
        }
    }

    /// Makes the output the file's contents.
    pub fn accept(&self) -> Result<(), InputError> {
        match self.as_png() {
            Some(picture) => Golden::of(picture).save(&self.path),
            None => files::write(&self.path, self.got.bytes()),
        }
    }

    /// Writes what came out, and a comparison, beside the file. Returns their paths.
    pub fn leave_evidence(&self) -> Result<Vec<PathBuf>, InputError> {
        let extension = self.path.extension().unwrap_or_default().to_string_lossy();
        let actual = Self { path: self.path.with_extension(format!("actual.{extension}")), ..self.clone() };
        actual.accept()?;
        let mut written = vec![actual.path];
        let golden = files::read(&self.path).ok().and_then(|bytes| Golden::decode(&bytes).ok());
        if let Some((golden, picture)) = golden.zip(self.as_png()) {
            written.push(self.path.with_extension("diff.png"));
            golden.save_comparison(picture, self.tolerance, &written[1])?;
        }
        Ok(written)
    }
}
