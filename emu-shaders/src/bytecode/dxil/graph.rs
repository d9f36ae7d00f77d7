//! Finds where each basic block stands in structured control flow.
//!
//! A block with one way in stands at that branch. One with several follows the code of its immediate dominator, so
//! lanes reconverge there, as early as they can. One outside a loop follows the whole loop, so the lanes of all trips
//! run it together. DXC counts on that: it keeps a `break`'s own wave operations in the loop by a false edge.

use super::function::{BasicBlock, BlockId};
use crate::bytecode::emitter::Result;

const NONE: usize = usize::MAX;

/// How a branch reaches its target.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Placement {
    #[default]
    Inline,
    AfterDominator,
    AfterLoop,
}

#[derive(Clone, Default)]
pub struct Node {
    pub placement: Placement,
    pub is_loop_header: bool,
    /// The blocks that follow its code, in order.
    pub followers: Vec<BlockId>,
    /// Those that follow the loop that it heads.
    pub exits: Vec<BlockId>,
    predecessors: Vec<BlockId>,
    /// In reverse postorder.
    rank: usize,
    dominator: BlockId,
    /// The header of its innermost loop, and for a header that of the loop around its own.
    innermost_loop: Option<BlockId>,
    outer_loop: Option<BlockId>,
    /// Its position in a preorder of the dominator tree, and the size of its subtree.
    preorder: usize,
    subtree: usize,
}

pub struct Graph {
    pub nodes: Vec<Node>,
    /// The blocks that can be reached, in reverse postorder.
    pub order: Vec<BlockId>,
    steps_left: usize,
}

impl Graph {
    pub fn of(blocks: &[BasicBlock], most_steps: usize) -> Result<Self> {
        let nodes = vec![Node { rank: NONE, dominator: NONE, subtree: 1, ..Node::default() }; blocks.len()];
        let mut this = Self { nodes, order: reverse_postorder(blocks), steps_left: most_steps };
        for (rank, &block) in this.order.iter().enumerate() {
            this.nodes[block].rank = rank;
            for &target in &blocks[block].targets {
                let predecessors = &mut this.nodes[target].predecessors;
                predecessors.extend((predecessors.last() != Some(&block)).then_some(block));
            }
        }
        this.find_dominators()?;
        this.find_loops()?;
        this.place()?;
        Ok(this)
    }

    pub fn is_reached(&self, block: BlockId) -> bool {
        self.nodes.get(block).is_some_and(|node| node.rank != NONE)
    }

    pub fn goes_back(&self, from: BlockId, to: BlockId) -> bool {
        self.nodes[to].rank <= self.nodes[from].rank
    }

    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        let Node { preorder, subtree, .. } = self.nodes[above];
        (preorder..preorder + subtree).contains(&self.nodes[below].preorder)
    }

    /// The outermost loop that holds one block but not another.
    pub fn loop_left(&mut self, from: BlockId, to: BlockId) -> Result<Option<BlockId>> {
        let (mut left, mut source, mut target) = (None, self.nodes[from].innermost_loop, self.nodes[to].innermost_loop);
        // A loop's header comes after that of any loop around it.
        while let Some(header) = source.filter(|_| source != target) {
            self.step()?;
            match target {
                Some(other) if self.nodes[other].rank > self.nodes[header].rank => {
                    target = self.nodes[other].outer_loop
                }
                _ => (left, source) = (source, self.nodes[header].outer_loop),
            }
        }
        Ok(left)
    }

    fn step(&mut self) -> Result<()> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or("the control flow passes the limit on its size")?;
        Ok(())
    }

    /// Back edges change no dominator of a reducible graph, so one pass finds them all.
    fn find_dominators(&mut self) -> Result<()> {
        for block in self.order.clone().into_iter().skip(1) {
            let earlier: Vec<_> =
                self.nodes[block].predecessors.iter().copied().filter(|&from| !self.goes_back(from, block)).collect();
            let mut dominator = earlier[0];
            for mut other in earlier {
                while other != dominator {
                    self.step()?;
                    let later =
                        if self.nodes[other].rank > self.nodes[dominator].rank { &mut other } else { &mut dominator };
                    *later = self.nodes[*later].dominator;
                }
            }
            self.nodes[block].dominator = dominator;
        }
        for &block in self.order[1..].iter().rev() {
            let Node { dominator, subtree, .. } = self.nodes[block];
            self.nodes[dominator].subtree += subtree;
        }
        let mut taken = vec![1; self.nodes.len()];
        for &block in &self.order[1..] {
            let Node { dominator, subtree, .. } = self.nodes[block];
            self.nodes[block].preorder = self.nodes[dominator].preorder + taken[dominator];
            taken[dominator] += subtree;
        }
        Ok(())
    }

    /// Walks back from each loop's latches to its header, inner loops first.
    fn find_loops(&mut self) -> Result<()> {
        for header in self.order.clone().into_iter().rev() {
            let mut pending: Vec<_> =
                self.nodes[header].predecessors.iter().copied().filter(|&from| self.goes_back(from, header)).collect();
            if pending.iter().any(|&latch| !self.dominates(header, latch)) {
                return Err("a loop has two entries: irreducible control flow is not supported".into());
            }
            self.nodes[header].is_loop_header = !pending.is_empty();
            self.nodes[header].innermost_loop = (!pending.is_empty()).then_some(header);
            while let Some(block) = pending.pop() {
                self.step()?;
                let mut outermost = self.nodes[block].innermost_loop;
                while let Some(outer) = outermost.and_then(|inner| self.nodes[inner].outer_loop) {
                    self.step()?;
                    outermost = Some(outer);
                }
                match outermost {
                    Some(known) if known == header => continue,
                    Some(inner) => self.nodes[inner].outer_loop = Some(header),
                    None => self.nodes[block].innermost_loop = Some(header),
                }
                pending.extend(&self.nodes[outermost.unwrap_or(block)].predecessors);
            }
        }
        Ok(())
    }

    fn place(&mut self) -> Result<()> {
        for block in self.order.clone().into_iter().skip(1) {
            let dominator = self.nodes[block].dominator;
            if let Some(header) = self.loop_left(dominator, block)? {
                self.nodes[block].placement = Placement::AfterLoop;
                self.nodes[header].exits.push(block);
            } else if self.nodes[block].predecessors.iter().filter(|&&from| !self.goes_back(from, block)).count() > 1 {
                self.nodes[block].placement = Placement::AfterDominator;
                self.nodes[dominator].followers.push(block);
            }
        }
        Ok(())
    }
}

fn reverse_postorder(blocks: &[BasicBlock]) -> Vec<BlockId> {
    let (mut order, mut is_seen, mut path) =
        (Vec::new(), vec![false; blocks.len()], vec![(0, blocks[0].targets.iter())]);
    is_seen[0] = true;
    while let Some((block, targets)) = path.last_mut() {
        match targets.rfind(|&&target| !is_seen[target]) {
            Some(&target) => {
                is_seen[target] = true;
                path.push((target, blocks[target].targets.iter()));
            }
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}
