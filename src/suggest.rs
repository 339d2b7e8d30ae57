//! Finds what a mistyped name was meant to be.

/// The candidate closest to `typed`, in any letter case, if one is close enough to be a slip.
pub fn nearest<S: AsRef<str>>(typed: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let typed = typed.to_ascii_uppercase();
    let slips_allowed = typed.len().div_ceil(4).min(3);
    candidates
        .into_iter()
        .filter(|name| name.as_ref().len().abs_diff(typed.len()) <= slips_allowed)
        .map(|name| (strsim::damerau_levenshtein(&typed, &name.as_ref().to_ascii_uppercase()), name))
        .filter(|(slips, _)| *slips <= slips_allowed && *slips < typed.len())
        .min_by_key(|(slips, name)| (*slips, name.as_ref().len().abs_diff(typed.len())))
        .map(|(_, name)| name)
}

/// ` Did you mean X?`, or nothing, ready to follow a message.
pub fn did_you_mean<S: AsRef<str>>(typed: &str, candidates: impl IntoIterator<Item = S>) -> String {
    nearest(typed, candidates).map(|name| format!(" Did you mean {}?", name.as_ref())).unwrap_or_default()
}
