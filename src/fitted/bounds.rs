//! How far a walk from some key can go before it may meet a stored one.

use super::Fitted;
use super::groups::Grouping;
use super::lookup::Group;
use crate::filter::cpu::{Cpu, Task, dispatch};
use crate::filter::{Ahead, Way};
use crate::key::digits::{Digits, Edge, pass_prefix};

impl Fitted {
    /// What lies ahead of `key`, itself included. A bound replaces the contents of `out`.
    #[inline(never)]
    pub(crate) fn ahead(&self, memory: &[u8], key: Edge<'_>, way: Way, out: &mut Vec<u8>) -> Ahead {
        dispatch(Walk { fitted: self, memory, key, way, out })
    }
}

struct Walk<'a> {
    fitted: &'a Fitted,
    memory: &'a [u8],
    key: Edge<'a>,
    way: Way,
    out: &'a mut Vec<u8>,
}

impl Task for Walk<'_> {
    type Output = Ahead;

    /// The exact layer usually knows best. Where the key's own cell is occupied, the key's group
    /// may still be absent, or have nothing close by.
    #[inline(always)]
    fn run<C: Cpu>(mut self, cpu: C) -> Ahead {
        let Self { fitted, memory, key, way, .. } = self;
        self.out.clear();
        let found = self.by_exact_layer(cpu);
        if let Some(ahead) = self.checked(found) {
            return ahead;
        }
        let group = match fitted.absent_prefix(memory, key, usize::MAX) {
            Some(end) => Group::Absent { end },
            None if fitted.grouping.is_none() => Group::Unknown,
            None => fitted.group(cpu, memory, key, usize::MAX, fitted.route(memory, key, key)),
        };
        let found = match group {
            Group::Unknown => None,
            Group::Absent { end } => {
                key.put(end, self.out);
                (way == Way::Down || pass_prefix(self.out)).then_some(Ahead::Bounded)
            }
            Group::Stored { slots, end } => slots.ahead(cpu, key, end, way, self.out),
        };
        self.checked(found).unwrap_or(Ahead::Unknown)
    }
}

impl Walk<'_> {
    #[inline(always)]
    fn by_exact_layer<C: Cpu>(&mut self, cpu: C) -> Option<Ahead> {
        let Fitted { exact, fields, grouping, .. } = self.fitted;
        let bytes = self.fitted.exact_memory(self.memory);
        let Some(Grouping { ordered: count, .. }) = *grouping else {
            return exact.ahead(cpu, bytes, self.key, self.way, self.out);
        };
        let found = exact.ahead(cpu, bytes, fields.cut(self.key, count), self.way, self.out)?;
        // A group that is below the bound as a prefix may have keys above it.
        if self.way == Way::Down
            && let Some(end) = fields.end(&self.out[..], count)
            && self.out.get(end..).is_some_and(|rest| rest.iter().any(|&byte| byte != 0))
        {
            self.out.truncate(end);
            return pass_prefix(self.out).then_some(found);
        }
        Some(found)
    }

    /// A layer's answer, unless it has none or its bound makes no headway.
    #[inline(always)]
    fn checked(&mut self, found: Option<Ahead>) -> Option<Ahead> {
        let bounded = found == Some(Ahead::Bounded);
        if found.is_none()
            || bounded && self.key.compare_at(0, self.out).is_lt() != (self.way == Way::Up)
        {
            self.out.clear();
            return None;
        }
        // Layers compare keys with their padding, of which a key is only sure to have some.
        if self.way == Way::Up {
            let unpadded = self.out.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
            self.out.truncate(unpadded.max(self.fitted.min_len));
        }
        found
    }
}
