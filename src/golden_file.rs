//! An output beside the file that says what it should be.

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::InputError;
use crate::files;
use crate::picture::{Golden, Picture, TextureFile, dds, is_named_as_image};
use crate::scenario::Contents;

#[derive(Clone, Debug)]
pub(crate) struct GoldenFile {
    pub path: PathBuf,
    pub got: Arc<Contents>,
    /// In 8-bit steps.
    pub tolerance: f32,
}

impl GoldenFile {
    fn has_extension(&self, wanted: &str) -> bool {
        self.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
    }

    /// The picture, if the file is meant to be an image of it. Under another image's name than PNG, a file of just the
    /// output's size is its raw bytes.
    fn as_image(&self, file: &[u8]) -> Option<&Picture> {
        let is_raw = file.len() == self.got.bytes().len() && !TextureFile::recognises(file, &self.path);
        self.got.picture().filter(|_| self.has_extension("png") || (is_named_as_image(&self.path) && !is_raw))
    }

    /// Says how the output differs from the file's bytes, if it does.
    pub fn check(&self, file: Result<Vec<u8>, InputError>) -> Result<(), String> {
        let meant = file.map_err(|error| error.message().to_owned())?;
        match self.as_image(&meant) {
            Some(picture) if dds::is_dds(&meant) => {
                let file =
                    dds::decode(&meant)?.converted(picture.format()).map_err(|error| error.message().to_owned())?;
                let ([width, height, depth], size) = (file.size(), [picture.width(), picture.height()]);
                if depth == 1 && size != [width, height] {
                    return Err(format!("it is {}x{}, but the file is {width}x{height}", size[0], size[1]));
                }
                self.check_bytes(&file.subresources()[0])
            }
            Some(picture) => Golden::decode(&meant, &self.path)?.check(picture, self.tolerance),
            None => self.check_bytes(&meant),
        }
    }

    fn check_bytes(&self, meant: &[u8]) -> Result<(), String> {
        let got = self.got.bytes();
        match got.iter().zip(meant).position(|(got, meant)| f32::from(got.abs_diff(*meant)) > self.tolerance) {
            _ if got.len() != meant.len() => {
                Err(format!("it has {} bytes, but the file has {}", got.len(), meant.len()))
            }
            Some(at) => Err(format!("byte {at} is {}, but the file has {}", got[at], meant[at])),
            None => Ok(()),
        }
    }

    /// Makes the output the file's contents, unless that would lose what the file is.
    pub fn accept(&self) -> Result<(), InputError> {
        let old = std::fs::read(&self.path).unwrap_or_default();
        let refuse = |cause| Err(InputError::file("update", &self.path, cause));
        match self.got.picture() {
            Some(picture) if self.has_extension("png") => Golden::of(picture).save(&self.path),
            Some(picture) if self.has_extension("dds") => match dds::decode(&old) {
                Ok(file) if file.subresources().len() > 1 || file.size()[2] > 1 => {
                    refuse("it has several mips, slices or layers, and an output is one image")
                }
                _ => files::write(&self.path, &dds::encode(picture)),
            },
            Some(_) if is_named_as_image(&self.path) => refuse("a golden image is written only as a PNG or a DDS"),
            None if is_named_as_image(&self.path) && TextureFile::recognises(&old, &self.path) => {
                refuse("it is an image, and the output is a buffer")
            }
            _ => files::write(&self.path, self.got.bytes()),
        }
    }

    /// Where [`leave_evidence`](Self::leave_evidence) puts what came out, and a comparison.
    pub fn evidence_paths(&self) -> [PathBuf; 2] {
        let is_foreign = self.got.picture().is_some() && is_named_as_image(&self.path) && !self.has_extension("dds");
        let extension =
            if is_foreign { "png".into() } else { self.path.extension().unwrap_or_default().to_string_lossy() };
        [self.path.with_extension(format!("actual.{extension}")), self.path.with_extension("diff.png")]
    }

    /// Writes what came out, and a comparison, beside the file. Returns their paths.
    pub fn leave_evidence(&self) -> Result<Vec<PathBuf>, InputError> {
        let [actual, difference] = self.evidence_paths();
        Self { path: actual.clone(), ..self.clone() }.accept()?;
        let file = files::read(&self.path).unwrap_or_default();
        let Some((golden, picture)) = Golden::decode(&file, &self.path).ok().zip(self.as_image(&file)) else {
            return Ok(vec![actual]);
        };
        golden.save_comparison(picture, self.tolerance, &difference)?;
        Ok(vec![actual, difference])
    }
}
