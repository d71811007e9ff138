//! A row's place in a tree, and the lines that lead to it.

/// The most levels that are drawn. A deeper row shows its depth as a number instead.
const DRAWN_LEVELS: u32 = 20;

const TWIG: &str = r"\_ ";
const TRUNK: &str = "|  ";
const GAP: &str = "   ";

#[derive(Clone, Copy)]
pub struct Branch {
    /// It is 0 for a root.
    pub depth: u32,
    /// Bit N says whether the ancestor at depth N has a sibling that is still to come.
    trunks: u32,
}

impl Branch {
    pub const ROOT: Branch = Branch { depth: 0, trunks: 0 };

    /// The place of this row's children.
    pub fn below(self, has_later_sibling: bool) -> Branch {
        let own = 1u32.checked_shl(self.depth).unwrap_or(0);
        let trunks = if has_later_sibling { self.trunks | own } else { self.trunks & !own };
        Branch { depth: self.depth + 1, trunks }
    }

    /// The place of its parent.
    pub fn above(self) -> Branch {
        Branch { depth: self.depth - 1, ..self }
    }

    /// Adds what stands before the row's name to `text`.
    pub fn draw(self, text: &mut String) {
        if self.depth > DRAWN_LEVELS {
            let width = GAP.len() * (DRAWN_LEVELS as usize - 1) - 1;
            *text += &format!("{:>width$} ", self.depth);
        } else {
            text.extend(
                (1..self.depth)
                    .map(|level| if self.trunks >> level & 1 == 1 { TRUNK } else { GAP }),
            );
        }
        if self.depth > 0 {
            *text += TWIG;
        }
    }
}
