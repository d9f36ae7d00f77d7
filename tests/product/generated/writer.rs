//! Writes commands with the barriers, fences and submissions that make them legal, in one of the many legal ways.

use super::uses::{Dice, Queue, Use, joined};

/// Both halves of a buffer, or a whole texture.
pub const WHOLE: u8 = 3;

/// A buffer, or one mip of a texture.
#[derive(Clone, Debug, Default)]
pub struct Part {
    pub resource: String,
    pub view: String,
    pub is_buffer: bool,
    /// A buffer, or a texture with simultaneous access.
    pub is_simultaneous: bool,
    pub is_enhanced: bool,
    /// The uses that its state stands for; none for `COMMON`.
    pub state: Vec<Use>,
    pub is_promoted: bool,
    pub layout: &'static str,
    /// Every access so far: queue, submission, halves, and whether it changed anything.
    pub history: Vec<(Queue, usize, u8, bool)>,
    pub open: Open,
}

/// What has happened to a part in the open submission.
#[derive(Clone, Debug, Default)]
pub struct Open {
    /// Since the last barrier.
    uses: Vec<(Use, u8)>,
    /// What the last enhanced barrier allows.
    allowed: Option<Vec<Use>>,
    /// The stages that enhanced barriers have held back.
    held: Vec<&'static str>,
    /// The line after which a split barrier could begin.
    last_line: Option<usize>,
}

#[derive(Default)]
struct Line {
    text: String,
    /// The first halves of split barriers that follow it.
    begun: Vec<String>,
}

pub struct Writer {
    pub parts: Vec<Part>,
    pub dice: Dice,
    lines: Vec<Line>,
    open: Option<Queue>,
    /// Submissions are numbered from 1.
    submission: usize,
    last_submission: [usize; 4],
    signalled: [usize; 4],
    /// For each queue and then the host, the last submission of each queue that it has waited for.
    known: [[usize; 4]; 5],
    barriers: Vec<String>,
    /// What the barrier that retires an alias holds back.
    link: &'static str,
    /// Each of the parts that share a heap overlaps each other.
    pub aliases_overlap: bool,
}

impl Writer {
    pub fn new(parts: Vec<Part>) -> Self {
        let (lines, barriers, known) = Default::default();
        Self {
            parts,
            dice: Dice(0),
            lines,
            open: None,
            submission: 0,
            last_submission: [0; 4],
            signalled: [0; 4],
            known,
            barriers,
            link: "ALL",
            aliases_overlap: true,
        }
    }

    pub fn finish(mut self) -> String {
        self.close();
        self.lines
            .into_iter()
            .flat_map(|line| [line.text].into_iter().chain(line.begun))
            .map(|line| line + "\n")
            .collect()
    }

    fn line(&mut self, text: String) {
        self.lines.push(Line { text, ..Line::default() });
    }

    /// A statement outside any submission.
    pub fn host(&mut self, text: String) {
        self.close();
        self.line(text);
    }

    pub fn comment(&mut self, text: &str) {
        self.line(text.into());
    }

    pub fn next_list(&mut self) {
        if self.open.is_some() {
            self.line("next_list".into());
        }
    }

    pub fn open_queue(&self) -> Option<Queue> {
        self.open
    }

    fn enter(&mut self, queue: Queue) {
        if self.open != Some(queue) {
            self.host(format!("execute {}", queue.name()));
            self.submission += 1;
            (self.open, self.last_submission[queue as usize]) = (Some(queue), self.submission);
        }
    }

    pub fn close(&mut self) {
        let Some(queue) = self.open.take() else { return };
        self.line("end".into());
        for part in &mut self.parts {
            let on_copy_queue = queue == Queue::Copy && part.open.last_line.is_some();
            if part.is_simultaneous
                || on_copy_queue
                || (part.is_promoted && part.state.iter().all(|used| used.has_read_state()))
            {
                (part.state, part.is_promoted) = (Vec::new(), false);
            }
            part.open = Open::default();
        }
    }

    /// Has a queue, or the host, wait for whatever its access to a part would race with.
    pub fn synchronize(&mut self, party: Option<Queue>, part: usize, halves: u8, writes: bool) {
        let waiter = party.map_or(4, |queue| queue as usize);
        for (queue, submission, touched, wrote) in self.parts[part].history.clone().into_iter().rev() {
            let (other, conflicts) =
                (queue as usize, (writes && wrote) || ((writes || wrote) && halves & touched != 0));
            if conflicts && party != Some(queue) && self.known[waiter][other].max(self.known[4][other]) < submission {
                if self.signalled[other] < submission {
                    self.signalled[other] = self.last_submission[other];
                    self.host(format!("signal {0} {0}_fence {1}", queue.name(), self.signalled[other]));
                }
                self.known[waiter][other] = self.signalled[other];
                self.host(format!(
                    "wait {} {}_fence {}",
                    party.map_or("cpu", Queue::name),
                    queue.name(),
                    self.signalled[other]
                ));
            }
        }
    }

    fn note(&mut self, queue: Queue, part: usize, halves: u8, writes: bool) {
        self.parts[part].history.push((queue, self.submission, halves, writes));
        self.parts[part].open.last_line = Some(self.lines.len() - 1);
    }

    /// Records a command with all that its uses need.
    pub fn command(&mut self, queue: Queue, uses: &[(usize, Use, u8)], text: &str) {
        uses.iter().for_each(|&(part, used, _)| self.hand_over(queue, part, used));
        // A wait ends the submission, which can change what needs a barrier.
        let mut settled = 0;
        while self.open != Some(queue) || settled != self.lines.len() {
            if self.open != Some(queue) {
                self.close();
            }
            settled = self.lines.len();
            for &(part, used, halves) in uses {
                let moves = self.needs_transition(part, used);
                self.synchronize(Some(queue), part, if moves { WHOLE } else { halves }, moves || used.row().writes);
            }
            if settled == self.lines.len() {
                self.enter(queue);
                settled = self.lines.len();
            }
        }
        let moved: Vec<_> = uses.iter().map(|&(part, used, _)| self.needs_transition(part, used)).collect();
        uses.iter().for_each(|&(part, used, halves)| self.prepare(queue, part, used, halves));
        self.flush_barriers();
        self.line(text.into());
        for (&(part, used, halves), moved) in uses.iter().zip(moved) {
            self.note(queue, part, if moved { WHOLE } else { halves }, moved || used.row().writes);
            self.parts[part].open.uses.push((used, halves));
        }
    }

    fn flush_barriers(&mut self) {
        let barriers = std::mem::take(&mut self.barriers);
        let one_model =
            barriers.iter().all(|barrier| barrier.starts_with("barrier") == barriers[0].starts_with("barrier"));
        let batched = barriers.len() > 1 && one_model && !self.dice.one_in(3);
        let lines = batched.then(|| "batch".into()).into_iter().chain(barriers).chain(batched.then(|| "end".into()));
        lines.for_each(|line| self.line(line));
    }

    /// Whether a use needs another state or layout.
    fn needs_transition(&self, part: usize, used: Use) -> bool {
        let Part { state, layout, is_simultaneous, is_promoted, is_enhanced, .. } = &self.parts[part];
        if *is_enhanced {
            let generic = *layout == "GENERIC_READ" && used.suits_common() && used != Use::CopyTo;
            return !(*is_simultaneous
                || *layout == used.row().layout
                || (*layout == "COMMON" && used.suits_common())
                || generic);
        }
        let more_reads = *is_promoted && used.has_read_state() && state.iter().all(|held| held.has_read_state());
        let promotes = (*is_simultaneous || used.suits_common()) && (state.is_empty() || more_reads);
        !promotes && !state.iter().any(|held| held.row().state == used.row().state)
    }

    /// Has the direct queue leave a texture in `COMMON`, if another queue cannot take it as it is.
    fn hand_over(&mut self, queue: Queue, part: usize, used: Use) {
        if self.open != Some(queue) && self.parts[part].is_promoted {
            self.close();
        }
        let own = &self.parts[part];
        let is_foreign = match (queue, own.is_enhanced) {
            _ if own.is_simultaneous => false,
            (Queue::Copy, true) => own.layout != "COMMON",
            (Queue::Copy, false) => {
                let entered_here = self.open == Some(queue) && own.open.last_line.is_some();
                !own.state.is_empty() && !entered_here
            }
            (Queue::Compute, true) => ["RENDER", "DEPTH", "RESOLVE"].iter().any(|name| own.layout.starts_with(name)),
            (Queue::Compute, false) => {
                // A compute list cannot even read what is also in a graphics state.
                let is_foreign = |held: Use| !queue.supports(held) && held.row().state != used.row().state;
                own.state.iter().any(|&held| !queue.supports(held))
                    && (self.needs_transition(part, used) || own.state.iter().copied().any(is_foreign))
            }
            _ => false,
        };
        if is_foreign {
            self.make_common(part);
        }
    }

    pub fn make_common(&mut self, part: usize) {
        self.synchronize(Some(Queue::Direct), part, WHOLE, true);
        self.enter(Queue::Direct);
        if self.parts[part].is_enhanced {
            self.enhanced_barrier(Queue::Direct, part, &[], "COMMON");
        } else if !self.parts[part].state.is_empty() {
            self.transition(part, Vec::new());
        }
        self.flush_barriers();
        self.note(Queue::Direct, part, WHOLE, true);
    }

    fn prepare(&mut self, queue: Queue, part: usize, used: Use, halves: u8) {
        let moves = self.needs_transition(part, used);
        let own = &mut self.parts[part];
        let apart = |earlier: Use, touched: u8| earlier.is_unordered() && used.is_unordered() && touched & halves == 0;
        let conflicts =
            own.open.uses.iter().any(|&(earlier, touched)| !used.may_follow(earlier) && !apart(earlier, touched));
        // One barrier may allow the other shader's reading too.
        let mut wanted = vec![used];
        if matches!(used, Use::PixelRead | Use::ComputeRead) && queue.supports(Use::PixelRead) && self.dice.one_in(3) {
            wanted = vec![Use::PixelRead, Use::ComputeRead];
        }
        if own.is_enhanced {
            let changes_use =
                own.open.uses.iter().any(|(earlier, _)| earlier.has_read_state() != used.has_read_state());
            if moves
                || conflicts
                || changes_use
                || own.open.allowed.as_ref().is_some_and(|allowed| !allowed.contains(&used))
            {
                let layout = match used.row().layout {
                    _ if !moves => own.layout,
                    _ if used.suits_common() && self.dice.one_in(5) => "COMMON",
                    "SHADER_RESOURCE" | "COPY_SOURCE" if self.dice.one_in(4) => "GENERIC_READ",
                    layout => layout,
                };
                self.enhanced_barrier(queue, part, &wanted, layout);
            }
        } else if moves {
            if !own.state.is_empty() && self.dice.one_in(8) {
                self.transition(part, Vec::new());
            }
            self.transition(part, wanted);
        } else if !own.state.iter().any(|held| held.row().state == used.row().state) {
            own.state.push(used);
            own.is_promoted = true;
        } else if conflicts {
            own.open.uses.clear();
            self.barriers.push(format!("uav_barrier {}", if self.dice.one_in(4) { "null" } else { &own.resource }));
        }
    }

    /// Emits a barrier whole, or as two halves of which the first follows the part's last use.
    fn whole_or_split(&mut self, part: usize, spell: impl Fn(Option<bool>) -> String) {
        match self.parts[part].open.last_line.take().filter(|_| self.dice.one_in(4)) {
            Some(line) => {
                self.lines[line].begun.push(spell(Some(true)));
                self.barriers.push(spell(Some(false)));
            }
            None => self.barriers.push(spell(None)),
        }
    }

    fn transition(&mut self, part: usize, after: Vec<Use>) {
        let own = &mut self.parts[part];
        let names = |state: &[Use]| joined(state.iter().map(|used| used.row().state), "COMMON");
        let as_common = own.is_promoted && !after.is_empty() && self.dice.one_in(4);
        let text =
            format!("transition {} {} -> {}", own.view, names(if as_common { &[] } else { &own.state }), names(&after));
        (own.state, own.is_promoted, own.open.uses) = (after, false, Vec::new());
        self.whole_or_split(part, |half| {
            text.clone() + half.map_or("", |begins| if begins { " begin_only" } else { " end_only" })
        });
    }

    /// With nothing `wanted`, the barrier allows all that the layout does.
    fn enhanced_barrier(&mut self, queue: Queue, part: usize, wanted: &[Use], layout: &'static str) {
        let own = &mut self.parts[part];
        let Open { uses, held, last_line, .. } = std::mem::take(&mut own.open);
        own.open.last_line = last_line;
        let sync_before = joined(uses.iter().map(|(used, _)| used.row().sync).chain(held.iter().copied()), "NONE");
        let access_before = joined(uses.iter().map(|(used, _)| used.row().access), "NO_ACCESS");
        let retires = layout == "UNDEFINED";
        own.open.held = if retires {
            vec![self.link]
        } else if wanted.is_empty() || self.dice.one_in(8) {
            vec!["ALL"]
        } else {
            wanted.iter().map(|used| used.row().sync).collect()
        };
        own.open.allowed = (!wanted.is_empty()).then(|| wanted.to_vec());
        let sync_after = joined(own.open.held.iter().copied(), "");
        let access_after =
            joined(wanted.iter().map(|used| used.row().access), if retires { "NO_ACCESS" } else { "COMMON" });
        let discard = if own.layout == "UNDEFINED" && !own.is_buffer { " discard" } else { "" };
        let layouts = if own.is_buffer { String::new() } else { format!(" layout={}->{layout}{discard}", own.layout) };
        let (view, rest) = (own.view.clone(), format!("access={access_before}->{access_after}"));
        let stays = std::mem::replace(&mut own.layout, if own.is_buffer { "COMMON" } else { layout }) == layout;
        if stays && held.is_empty() && queue != Queue::Copy && self.dice.one_in(4) {
            return self.barriers.push(format!("barrier global sync={sync_before}->{sync_after} {rest}"));
        }
        own.open.last_line = own.open.last_line.filter(|_| !uses.is_empty() && !retires);
        self.whole_or_split(part, |half| {
            let (before, after) = (
                if half == Some(false) { "SPLIT" } else { &sync_before },
                if half == Some(true) { "SPLIT" } else { &sync_after },
            );
            format!("barrier {view} sync={before}->{after} {rest}{layouts}")
        });
    }

    /// Passes shared memory from one part to another, on the direct queue.
    pub fn activate(&mut self, old: Option<usize>, new: usize, all: &[usize]) {
        all.iter().for_each(|&part| self.synchronize(Some(Queue::Direct), part, WHOLE, true));
        self.enter(Queue::Direct);
        if !self.parts[new].is_enhanced {
            let is_first_here =
                all.iter().flat_map(|&part| &self.parts[part].history).all(|use_| use_.1 != self.submission);
            if !(is_first_here && self.dice.one_in(2)) {
                let before = old.filter(|_| !self.dice.one_in(3)).map_or("null", |old| &self.parts[old].resource);
                self.barriers.push(format!("alias_barrier {before} -> {}", self.parts[new].resource));
                old.into_iter().filter(|_| self.aliases_overlap).for_each(|old| self.parts[old].open.uses.clear());
            }
        } else if let Some(old) = old {
            // The two barriers chain through any stage that both name.
            let links = ["ALL", "RENDER_TARGET", "DEPTH_STENCIL", "COMPUTE_SHADING"];
            self.link = if self.aliases_overlap { self.dice.pick(&links) } else { "ALL" };
            self.enhanced_barrier(Queue::Direct, old, &[], "UNDEFINED");
            self.parts[new].open.held.push(self.link);
            // A buffer has no layout to call for its barrier.
            self.parts[new].open.allowed = Some(Vec::new());
        }
        self.flush_barriers();
        for &part in all {
            self.note(Queue::Direct, part, WHOLE, true);
            self.parts[part].open.last_line = None;
        }
    }
}
