//! Finds the rows in a JSON document that wraps them, as the reply of a web service does.

use serde::de::{Deserialize, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

/// A document without its data.
pub enum Outline {
    Object(Vec<(String, Outline)>),
    /// A list that starts with an object.
    Rows,
    EmptyList,
    Other,
}

impl Outline {
    /// The path to each list of objects that is in no other list.
    fn lists(&self) -> Vec<Vec<String>> {
        let under = |(name, member): &(String, Outline)| {
            member.lists().into_iter().map(|path| [vec![name.clone()], path].concat()).collect::<Vec<_>>()
        };
        match self {
            Outline::Object(members) => members.iter().flat_map(under).collect(),
            Outline::Rows => vec![Vec::new()],
            _ => Vec::new(),
        }
    }

    /// `None` if the document is one record: it has an id of its own, or not just one list of objects.
    pub fn path_to_rows(&self, is_id: &dyn Fn(&str) -> bool, remarks: &mut Vec<String>) -> Option<Vec<String>> {
        let Outline::Object(members) = self else { return None };
        let mut lists = self.lists();
        match (&members[..], &lists[..]) {
            ([(name, Outline::Rows | Outline::EmptyList)], _) => return Some(vec![name.clone()]),
            (_, []) => {}
            _ if members.iter().any(|(name, member)| matches!(member, Outline::Other) && is_id(name)) => {}
            (_, [path]) => {
                remarks.push(format!("Read the rows in \"{}\", and skipped what is around them.", path.join(".")));
                return lists.pop();
            }
            _ => {
                let names: Vec<String> = lists.iter().map(|path| path.join(".")).collect();
                remarks.push(format!("Read it as one record, since it has several lists: {}.", names.join(", ")));
            }
        }
        None
    }
}

impl<'a> Deserialize<'a> for Outline {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Outline, D::Error> {
        deserializer.deserialize_any(Outline::Other)
    }
}

macro_rules! scalars {
    ($($method:ident($($kind:ty)?)),*) => {
        $(fn $method<E>(self $(, _: $kind)?) -> Result<Outline, E> {
            Ok(Outline::Other)
        })*
    };
}

impl<'a> Visitor<'a> for Outline {
    type Value = Outline;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("any value")
    }

    scalars!(visit_unit(), visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn visit_seq<S: SeqAccess<'a>>(self, mut items: S) -> Result<Outline, S::Error> {
        let Some(first) = items.next_element()? else { return Ok(Outline::EmptyList) };
        while items.next_element::<IgnoredAny>()?.is_some() {}
        Ok(if matches!(first, Outline::Object(_)) { Outline::Rows } else { Outline::Other })
    }

    fn visit_map<M: MapAccess<'a>>(self, mut members: M) -> Result<Outline, M::Error> {
        std::iter::from_fn(|| members.next_entry().transpose()).collect::<Result<_, _>>().map(Outline::Object)
    }
}
