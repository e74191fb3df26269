//! Many notices of one kind, as one line with a count.

use rustc_hash::FxHashMap;

/// Up to this many notices of a kind are given one by one.
const FEW: usize = 3;

/// The notices of one kind: the first [`FEW`] of them, and how many there were.
struct NoticeGroup {
    first: Vec<String>,
    count: usize,
}

/// The notices of a reading, grouped by kind so that a fault that repeats takes one line.
#[derive(Default)]
pub struct Notices {
    groups: Vec<NoticeGroup>,
    group_of_kind: FxHashMap<String, usize>,
}

/// What messages of one kind have in common: their words without the numbers, up to a colon or semicolon.
fn kind_of(message: &str) -> String {
    let end = [": ", "; "].iter().filter_map(|mark| message.find(mark)).min().unwrap_or(message.len());
    message[..end].chars().filter(|c| c.is_alphabetic()).collect()
}

impl Notices {
    /// Adds a notice of the kind that its wording shows. `notice` starts with the name of `file`.
    pub fn add(&mut self, file: &str, notice: String) {
        let message = notice.strip_prefix(file).and_then(|rest| Some(rest.split_once(": ")?.1));
        self.add_of_kind(kind_of(message.unwrap_or(&notice)), || notice);
    }

    /// Counts a notice. Its text is made only if it is among the first of its kind.
    pub fn add_of_kind(&mut self, kind: String, notice: impl FnOnce() -> String) {
        let index = *self.group_of_kind.entry(kind).or_insert(self.groups.len());
        if index == self.groups.len() {
            self.groups.push(NoticeGroup { first: Vec::new(), count: 0 });
        }
        let group = &mut self.groups[index];
        group.count += 1;
        if group.count <= FEW {
            group.first.push(notice());
        }
    }

    /// Removes all notices and returns their lines, in the order in which the kinds first came.
    pub fn take(&mut self) -> Vec<String> {
        let mut lines = Vec::new();
        for NoticeGroup { first, count } in std::mem::take(self).groups {
            if count > FEW {
                lines.push(format!("{} (the first of {count} like it)", first[0]));
            } else {
                lines.extend(first);
            }
        }
        lines
    }
}
