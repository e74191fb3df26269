//! Many notices of one kind, as one line with a count.

use rustc_hash::FxHashMap;

/// So many of a kind are still given one by one.
const FEW: usize = 3;

struct Kind {
    first: Vec<String>,
    count: usize,
}

#[derive(Default)]
pub struct Notices {
    kinds: Vec<Kind>,
    places: FxHashMap<String, usize>,
}

/// What messages of one kind have in common: their words without the numbers, up to a colon or semicolon.
fn kind_of(message: &str) -> String {
    let end = [": ", "; "].iter().filter_map(|mark| message.find(mark)).min().unwrap_or(message.len());
    message[..end].chars().filter(|c| c.is_alphabetic()).collect()
}

impl Notices {
    /// `notice` starts with the name of `file`.
    pub fn add(&mut self, file: &str, notice: String) {
        let message = notice.strip_prefix(file).and_then(|rest| Some(rest.split_once(": ")?.1));
        self.add_of_kind(kind_of(message.unwrap_or(&notice)), || notice);
    }

    pub fn add_of_kind(&mut self, kind: String, notice: impl FnOnce() -> String) {
        let place = *self.places.entry(kind).or_insert(self.kinds.len());
        if place == self.kinds.len() {
            self.kinds.push(Kind { first: Vec::new(), count: 0 });
        }
        let kind = &mut self.kinds[place];
        kind.count += 1;
        kind.first.extend((kind.count <= FEW).then(notice));
    }

    /// In the order in which the kinds first came.
    pub fn take(&mut self) -> Vec<String> {
        let lines = |Kind { first, count }| match count > FEW {
            true => vec![format!("{} (the first of {count} like it)", first[0])],
            false => first,
        };
        std::mem::take(self).kinds.into_iter().flat_map(lines).collect()
    }
}
