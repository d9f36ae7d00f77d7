//! Bytes that go into resources, the outputs that come out, and what is expected of them.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use emu_api::{Format, Frame};

use super::halt::{Halt, Result};
use super::names::{Object, lookup};
use super::player::Player;
use super::taken::Taken;
use super::view::View;
use crate::picture::{Picture, TextureFile, packed_size};
use crate::scenario::expect::{Claim, ClaimKind, Expectation};
use crate::scenario::output::Contents;
use crate::scenario::syntax;
use crate::scenario::syntax::{Arg, Args};

impl Player<'_> {
    /// The `DATA` or `file=PATH` of a statement, and where it stands.
    fn data<'a>(&self, args: &mut Args<'a>) -> Result<(Vec<u8>, Arg<'a>)> {
        match args.option("file") {
            Some(file) => Ok((self.file(file)?.1, file)),
            None => {
                let data = args.word("data, or `file=`")?;
                Ok((data.data()?.bytes().to_vec(), data))
            }
        }
    }

    pub(super) fn write(&mut self, args: &mut Args) -> Result {
        let view = self.view(args.word("a view")?)?.buffer()?;
        let (bytes, at) = self.data(args)?;
        fits(&bytes, &view, at)?;
        self.check(view.resource.write(view.offset(), &bytes), args)
    }

    pub(super) fn init(&mut self, args: &mut Args) -> Result {
        let view = self.view(args.word("a view")?)?.without_region()?;
        let (mut bytes, at) = self.data(args)?;
        if view.is_buffer() {
            fits(&bytes, &view, at)?;
            return self.check(view.resource.initialize_bytes(view.offset(), &bytes), args);
        }
        let (desc, first) = (*view.resource.desc(), view.existing_subresource()?);
        let (mip, slice, plane) = desc.decompose(first);
        let format = view.format.plane_format(plane);
        let (size, path) = (packed_size(format, desc.mip_size(mip)) * u64::from(desc.sample_count), Path::new(at.text));
        if args.option("file").is_none() || !TextureFile::is_encoded(&bytes, path, size) {
            if bytes.len() as u64 > size {
                return Err(at
                    .mistake(format!("these {} bytes are more than the subresource's {size}", bytes.len()))
                    .into());
            }
            bytes.resize(size as usize, 0);
            return self.check(view.resource.initialize(first, &bytes), args);
        }
        let file = TextureFile::from_file(&bytes, Some(path)).and_then(|file| file.converted(format));
        let file = file.map_err(|error| at.mistake(format!("cannot use `{}`: {}", at.text, error.message())))?;
        if file.size() != desc.mip_size(mip) {
            let shape = |[width, height, depth]: [u32; 3]| {
                format!("{width}x{height}{}", if depth > 1 { format!("x{depth}") } else { String::new() })
            };
            return Err(at
                .mistake(format!("the file is {}, but the view is {}", shape(file.size()), shape(desc.mip_size(mip))))
                .into());
        }
        let [mips, slices, _] = view.axes();
        let mips = mip..mips.map_or(u32::MAX, |mips| mips.end).min(desc.mip_count());
        let slices = slice..slices.map_or(u32::MAX, |slices| slices.end).min(desc.array_size());
        for (slice, levels) in slices.zip(file.subresources().chunks(file.mip_levels() as usize)) {
            for (mip, texels) in mips.clone().zip(levels) {
                self.check(view.resource.initialize(desc.subresource(mip, slice, plane), texels), args)?;
            }
        }
        Ok(())
    }

    pub(super) fn read(&mut self, args: &mut Args) -> Result {
        let view = self.view(args.word("a view")?)?.buffer()?;
        let bytes = self.needed(view.resource.read(view.bytes()?.start, view.size()), args)?;
        self.take(args, view.arg, 0, Some(Contents::Bytes(bytes)), None)
    }

    pub(super) fn output(&mut self, args: &mut Args) -> Result {
        let view = self.view(args.word("a view")?)?.without_region()?;
        if view.is_buffer() {
            let (range, bytes) = (view.bytes()?, self.needed(view.resource.inspect(0), args)?);
            return self.take(
                args,
                view.arg,
                range.start,
                Some(Contents::Bytes(bytes[range.start as usize..range.end as usize].to_vec())),
                None,
            );
        }
        let index = view.existing_subresource()?;
        let bytes = self.needed(view.resource.inspect(index), args)?;
        let picture = Picture::of_subresource(view.resource.desc(), view.format, index, bytes);
        let picture = picture.map_err(|error| view.arg.mistake(error.message()))?;
        self.take(args, view.arg, 0, Some(Contents::Picture(picture)), None)
    }

    pub(super) fn present(&mut self, args: &mut Args) -> Result {
        let name = args.word("a swap chain")?;
        let chain = lookup!(self.names, name, "swap chain", Object::SwapChain(chain) => chain)?;
        let desc = *chain.current_buffer().desc();
        let frame = self.needed(chain.present(), args)?;
        self.take(args, name, 0, None, Some((frame, [desc.width as u32, desc.height], desc.format)))
    }

    fn take(
        &mut self,
        args: &mut Args,
        view: Arg,
        skipped_bytes: u64,
        contents: Option<Contents>,
        frame: Option<(Frame, [u32; 2], Format)>,
    ) -> Result {
        let name = if args.keyword("as") { args.word("a name after `as`")? } else { syntax::Selection::split(view)?.0 };
        let taken = Rc::new(Taken {
            name: name.text.into(),
            line: args.statement.line,
            unordered: args.keyword("unordered"),
            look: self.looks,
            skipped_bytes,
            contents: contents.map(|contents| Arc::new(contents).into()).unwrap_or_default(),
            frame,
        });
        self.looks += 1;
        let position = *self.output_positions.entry(taken.name.clone()).or_insert(self.outputs.len());
        match self.outputs.get_mut(position) {
            Some(earlier) => *earlier = taken,
            None => self.outputs.push(taken),
        }
        Ok(())
    }

    pub(super) fn expect(&mut self, args: &mut Args) -> Result {
        let claim = Claim::read(args, self.scenario).map_err(Halt::Mistake)?;
        if !self.judges {
            return Ok(());
        }
        let position = claim.output().and_then(|name| self.output_positions.get(name));
        let subject = position
            .filter(|_| matches!(claim.kind, ClaimKind::Holds(..)))
            .map(|&position| self.outputs[position].clone());
        self.claims.push((claim, subject));
        // Only frames that the display has yet to read are kept, so a long loop holds few.
        while let Some((claim, Some(subject))) = self.claims.last()
            && let Some(expectation) = self.judge(claim, subject)
        {
            self.claims.pop();
            expectation.merge_into(&mut self.judged);
        }
        Ok(())
    }

    fn judge(&self, claim: &Claim, subject: &Taken) -> Option<Expectation> {
        let ClaimKind::Holds(name, wanted) = &claim.kind else { return None };
        Some(wanted.judge(claim.line, name, subject.contents()?, self.scenario))
    }

    /// Judges what can be judged at the end, and returns the rest. A whole run has made every output that it names.
    pub(super) fn settle_claims(&mut self, is_whole: bool) -> syntax::Result<Vec<Claim>> {
        let mut open = Vec::new();
        for (claim, subject) in std::mem::take(&mut self.claims) {
            if let Some(name) = claim.output().filter(|name| is_whole && !self.output_positions.contains_key(*name)) {
                return Err(Arg { text: name, span: claim.name_span }
                    .unknown("output", self.output_positions.keys().map(String::as_str)));
            }
            match subject.and_then(|subject| self.judge(&claim, &subject)) {
                Some(expectation) => expectation.merge_into(&mut self.judged),
                None => open.push(claim),
            }
        }
        Ok(open)
    }
}

fn fits(bytes: &[u8], view: &View, at: Arg) -> syntax::Result<()> {
    view.bytes()?;
    if bytes.len() as u64 > view.size() {
        return Err(at.mistake(format!("these {} bytes are more than the view's {}", bytes.len(), view.size())));
    }
    Ok(())
}
