//! The indices in MATLAB's names, such as `runs(2).traces{3}` and `runs(:).echo`.

/// A name, cut at its indices.
pub(super) struct Name<'a> {
    /// The text before each index and after the last, brackets included.
    pub pieces: Vec<&'a str>,
    /// Each counts from 1. `None` is a colon.
    pub indices: Vec<Option<usize>>,
}

impl<'a> Name<'a> {
    pub fn parse(text: &'a str) -> Self {
        let (mut pieces, mut indices, mut start) = (Vec::new(), Vec::new(), 0);
        for (open, _) in text.match_indices(['(', '{']) {
            let Some((inside, _)) = text[open + 1..].split_once([')', '}']) else {
                break;
            };
            indices.push(match inside.parse() {
                Ok(index @ 1..) => Some(index),
                _ if inside == ":" => None,
                _ => continue,
            });
            pieces.push(&text[start..=open]);
            start = open + 1 + inside.len();
        }
        pieces.push(&text[start..]);
        Self { pieces, indices }
    }

    /// The name with its colons replaced, in turn, by `indices`.
    pub fn text(&self, indices: &[usize]) -> String {
        let mut fillers = indices.iter().copied();
        let mut text = self.pieces[0].to_owned();
        for (index, piece) in self.indices.iter().zip(&self.pieces[1..]) {
            text += &index.or_else(|| fillers.next()).map_or(":".to_owned(), |at| at.to_string());
            text += piece;
        }
        text
    }

    /// The indices that `other` has in place of this name's colons, for as far as the two agree.
    pub fn fillers(&self, other: &Name) -> Vec<usize> {
        let ours = self.pieces.iter().zip(&self.indices);
        ours.zip(other.pieces.iter().zip(&other.indices))
            .take_while(|((piece, index), (other_piece, other_index))| {
                piece == other_piece && (index.is_none() || index == other_index)
            })
            .filter_map(|((_, index), (_, filler))| filler.filter(|_| index.is_none()))
            .collect()
    }

    /// How far each colon runs among `names`.
    pub fn extents<'b>(&self, names: impl Iterator<Item = &'b str>) -> Vec<usize> {
        let mut extents = vec![1; self.indices.iter().filter(|index| index.is_none()).count()];
        for name in names {
            for (extent, index) in extents.iter_mut().zip(self.fillers(&Name::parse(name))) {
                *extent = index.max(*extent);
            }
        }
        extents
    }
}
