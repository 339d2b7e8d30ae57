//! How a record id is spelled as a file name, so that none can reach outside its folder.

/// A type 1 file cuts longer names into folders.
pub const SHORT_NAME_BYTES: usize = 14;

pub fn name_of(id: &[u8]) -> Vec<u8> {
    let mut name = Vec::with_capacity(id.len() + 1);
    if matches!(id.first(), None | Some(b'.')) {
        name.push(b'?');
    }
    for &byte in id {
        match byte {
            b'/' => name.extend_from_slice(b"?\\"),
            b'?' => name.extend_from_slice(b"??"),
            0 => name.extend_from_slice(b"?0"),
            _ => name.push(byte),
        }
    }
    name
}

/// The path of a type 1 record: a folder for each 14 bytes of the id, and a file for the rest, which may be empty.
pub fn short_path_of(id: &[u8]) -> Vec<u8> {
    let (folders, rest): (&[[u8; SHORT_NAME_BYTES]], &[u8]) = id.as_chunks();
    bstr::join("/", folders.iter().map(|piece| name_of(piece)).chain([name_of(rest)]))
}

/// The id of a name. A name that no id is spelled as, such as `why?.txt` from another program, is its own id.
pub fn id_of(name: &[u8]) -> Vec<u8> {
    let mut id = Vec::with_capacity(name.len());
    let mut bytes = name.iter().copied();
    while let Some(byte) = bytes.next() {
        match (byte == b'?').then(|| bytes.next()) {
            None => id.push(byte),
            Some(None) => {}
            Some(Some(b'\\')) => id.push(b'/'),
            Some(Some(b'0')) => id.push(0),
            Some(Some(escaped)) => id.push(escaped),
        }
    }
    if id.len() == name.len() || name_of(&id) == name { id } else { name.to_vec() }
}

/// Whether another program's file may bear this id as its name, unspelled.
pub fn may_be_foreign(id: &[u8]) -> bool {
    !id.is_empty() && id[0] != b'.' && !id.contains(&b'/') && !id.contains(&0) && id_of(id) == id
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_id_has_one_harmless_name() {
        for id in ["", ".", "..", "../x", "/etc", "a?", "?0", "a\0b", "?", "plain.b"] {
            let name = name_of(id.as_bytes());
            assert!(!name.contains(&b'/') && !name.contains(&0) && name[0] != b'.', "{id}");
            assert_eq!(id_of(&name), id.as_bytes());
        }
        assert_eq!(short_path_of(b"QUARTERLY.SALES.REPORT"), b"QUARTERLY.SALE/S.REPORT");
        assert_eq!(short_path_of(b"FOURTEEN.BYTES.."), b"FOURTEEN.BYTES/?..");
    }
}
