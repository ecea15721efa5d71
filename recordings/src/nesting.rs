//! How deep XML nests. The parser recurses, so that must be known before it runs.

/// Markup that holds no elements, whatever it looks like inside.
const OPAQUE: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];

/// The greatest number of elements that are open at once.
pub fn xml_depth(mut xml: &str) -> usize {
    let (mut depth, mut deepest) = (0usize, 0);
    while let Some(start) = xml.find('<') {
        xml = &xml[start..];
        if let Some((opening, closing)) = OPAQUE.iter().find(|pair| xml.starts_with(pair.0)) {
            let after = xml[opening.len()..].split_once(closing);
            xml = after.map_or("", |(_, rest)| rest);
            continue;
        }
        let tag;
        (tag, xml) = xml.split_at(tag_length(xml));
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with("/>") {
            depth += 1;
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// Up to and with the first `>` outside an attribute's quotes.
fn tag_length(xml: &str) -> usize {
    let mut quote = None;
    for (at, byte) in xml.bytes().enumerate() {
        match (quote, byte) {
            (None, b'>') => return at + 1,
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    xml.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_real_tags_open_and_close_elements() {
        assert_eq!(xml_depth("<?xml?><a>µ<b/><b x='>'/><b><c>'</c></b></a>"), 3);
        for level in [
            "<a><!-- </a> -->",
            "<a><!--></a>-->",
            "<a><![CDATA[</a>]]>",
            "<a><?b </a>?>",
            "<a b='/>'>",
            "<a b='\"' c=\"/>\">",
        ] {
            assert_eq!(xml_depth(&level.repeat(100)), 100, "{level}");
        }
    }
}
