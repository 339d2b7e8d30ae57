//! A view is an X entry in the VOC: a mark, the names of its columns, and then the lines of its query.

use super::syntax::tokens;
use super::table::spellings;
use crate::error::Result;
use crate::session::Session;
use crate::value::{FM, VM, dynamic};

const MARK: &[u8] = b"X SQL view";

pub struct View {
    pub name: Vec<u8>,
    /// Empty if the query names them.
    pub columns: Vec<Vec<u8>>,
    pub query: Vec<u8>,
}

impl View {
    pub fn named(session: &Session, name: &[u8]) -> Result<Option<View>> {
        for name in spellings(name) {
            if let Some(entry) = session.voc.read(&name)? {
                return Ok(View::of_entry(name, &entry));
            }
        }
        Ok(None)
    }

    fn of_entry(name: Vec<u8>, entry: &[u8]) -> Option<View> {
        let mut fields = dynamic::fields(entry);
        (fields.next() == Some(MARK)).then(|| {
            let columns = dynamic::parts(fields.next().unwrap_or_default(), VM).map(Vec::from).collect();
            View { name, columns, query: dynamic::join(fields, b'\n') }
        })
    }

    pub fn save(&self, session: &Session) -> Result<()> {
        let columns = dynamic::join(&self.columns, VM);
        let fields = [MARK, &columns].into_iter().chain(self.query.split(|byte| *byte == b'\n'));
        Ok(session.voc.write(&self.name, &dynamic::join(fields, FM))?)
    }

    /// The views whose queries read a table or a view of this name.
    pub fn using(session: &Session, name: &[u8]) -> Result<Vec<View>> {
        let mut views = Vec::new();
        session.voc.scan(&mut |id, entry| {
            views.extend(View::of_entry(id.to_vec(), entry));
            true
        })?;
        views.retain(|view| {
            let (mut is_in_from, mut follows_source) = (false, false);
            tokens::split(&view.query).iter().any(|token| {
                let is_it = is_in_from && !follows_source && token.text.eq_ignore_ascii_case(name);
                is_in_from = token.is("FROM")
                    || is_in_from && !["SELECT", "WHERE", "GROUP", "ORDER"].iter().any(|word| token.is(word));
                follows_source = !["FROM", "JOIN", "UNNEST", ","].iter().any(|word| token.is(word));
                is_it
            })
        });
        Ok(views)
    }
}
