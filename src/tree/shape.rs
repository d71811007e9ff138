//! Who hangs under whom, and in which order the rows come. Nothing here recurses, as a chain of
//! processes can be a million long.

use crate::render::Branch;

/// A record's place in its log. It is narrow, to save memory.
pub type Index = u32;

pub const NO_RECORD: Index = Index::MAX;

pub struct Shape {
    parents: Vec<Index>,
    first_root: Index,
    first_children: Vec<Index>,
    next_siblings: Vec<Index>,
}

fn present(index: Index) -> Option<usize> {
    (index != NO_RECORD).then_some(index as usize)
}

/// Adds the descendants and the ancestors of the `chosen` records. A parent comes after its children.
fn with_relatives(parents: &[Index], mut chosen: Vec<bool>) -> Vec<bool> {
    for child in (0..parents.len()).rev() {
        chosen[child] |= present(parents[child]).is_some_and(|parent| chosen[parent]);
    }
    for child in 0..parents.len() {
        if let Some(parent) = present(parents[child]) {
            chosen[parent] |= chosen[child];
        }
    }
    chosen
}

impl Shape {
    /// Roots and siblings are put in the order of their `start`, and then of their records.
    pub fn new(parents: Vec<Index>, chosen: Vec<bool>, start: impl Fn(usize) -> u32) -> Shape {
        let count = parents.len();
        let is_shown = with_relatives(&parents, chosen);
        let shown = (0..count).filter(|&index| is_shown[index]);
        let mut by_start = Vec::from_iter(shown.map(|index| (start(index), index as Index)));
        by_start.sort_unstable();

        let mut first_root = NO_RECORD;
        let mut first_children = vec![NO_RECORD; count];
        let mut next_siblings = vec![NO_RECORD; count];
        for (_, index) in by_start.into_iter().rev() {
            let first = match present(parents[index as usize]) {
                Some(parent) => &mut first_children[parent],
                None => &mut first_root,
            };
            next_siblings[index as usize] = std::mem::replace(first, index);
        }
        Shape { parents, first_root, first_children, next_siblings }
    }

    /// The index of each record that is shown, and its place, from the top down.
    pub fn rows(&self) -> impl Iterator<Item = (usize, Branch)> {
        let first = present(self.first_root).map(|root| (root, Branch::ROOT));
        std::iter::successors(first, |&(index, branch)| self.row_after(index, branch))
    }

    fn row_after(&self, mut index: usize, mut branch: Branch) -> Option<(usize, Branch)> {
        if let Some(child) = present(self.first_children[index]) {
            return Some((child, branch.below(self.next_siblings[index] != NO_RECORD)));
        }
        loop {
            if let Some(sibling) = present(self.next_siblings[index]) {
                return Some((sibling, branch));
            }
            index = present(self.parents[index])?;
            branch = branch.above();
        }
    }
}
