//! Networks, cryptography, documents, queues and PostgreSQL. Every server is one that the tests start on loopback.

mod cryptography;
mod postgres;
mod postgres_office;
mod postgres_sql;
mod sql_client;
mod tls;
mod web;

use crate::support::Site;

/// What a program prints, with spaces between its lines.
#[track_caller]
fn run(site: &Site, source: &str) -> String {
    site.program("P", source);
    site.run(&["P"]).succeeds().lines().collect::<Vec<_>>().join(" ")
}

#[test]
fn sockets_wait_or_not_and_have_options() {
    let source = "E = initServerSocket('127.0.0.1', 0, 5, L); E = getSocketInformation(L, 1, I)
        PRINT acceptConnection(L, 2, 0, A, N, T):' ':acceptConnection(L, 1, 20, A, N, T)
        E = openSocket('127.0.0.1', I<3>, 2, 60000, S); E = acceptConnection(L, 1, 60000, A, N, T)
        PRINT readSocket(S, D, 9, 0, 0, N):' ':readSocket(S, D, 9, 20, 1, N)
        E = writeSocket(T, 'a':@FM:CHAR(0), 0, 0, N); E = closeSocket(T)
        PRINT readSocket(S, D, 9, 60000, 1, N):(D = 'a':@FM:CHAR(0)):readSocket(S, D, 9, 60000, 1, N)
        E = setSocketOptions(S, 'KEEPALIVE':@VM:1); E = setSocketOptions(S, 'KEEPALIVE':@VM:2:@FM:'LINGER':@VM:1:@VM:3000)
        E = getSocketOptions(S, O); PRINT CONVERT(@VM, '=', O<1>:' ':O<6>); PRINT setSocketOptions(S, 'COLOR':@VM:1)";
    assert_eq!(run(&Site::new(), source), "12 20 12 20 014 KEEPALIVE=2 LINGER=1=3000 7");
}

#[test]
fn a_dynamic_object_goes_to_xml_and_back() {
    let source = r#"$INCLUDE UNIVERSE.INCLUDE UDO.H
        E = UDOSetOption(UDOOPTION_OUTPUTMODE, UDO_OUTPUT_COMPACT); E = UDOSetOption(UDOOPTION_UDO2XML_ROOTNAME, 'order')
        E = UDORead('{"id":7,"note":"a<b","line":[{"ok":true},{"ok":null}]}', UDOFORMAT_JSON, O)
        E = UDOWrite(O, UDOFORMAT_XML, X); PRINT X
        E = UDOSetOption(UDOOPTION_UDO2XML_XMLSTYLE, UDO_XMLSTYLE_ATTR); E = UDOWrite(O, UDOFORMAT_XML, Y); PRINT Y
        E = UDORead(X, UDOFORMAT_XML, O); E = UDOWrite(O, UDOFORMAT_JSON, J); PRINT J
        FOR N = UDOOPTION_XML2UDO_INFERNUMBER TO UDOOPTION_XML2UDO_INFERNULL; E = UDOSetOption(N, UDO_OPTION_ON); NEXT N
        E = UDORead(Y, UDOFORMAT_XML, O); E = UDOWrite(O, UDOFORMAT_JSON, J); PRINT J
        E = UDOSetProperty(O, 'a b', 1); PRINT UDOWrite(O, UDOFORMAT_XML, X):UDOGetLastError(C, M):C
        PRINT UDORead('<!DOCTYPE a [<!ENTITY e SYSTEM "uvsh.toml">]><a>&e;</a>', UDOFORMAT_XML, O):UDOGetLastError(C, M):C"#;
    let expected = [
        "<order><id>7</id><note>a&lt;b</note><line><ok>true</ok></line><line><ok>null</ok></line></order>",
        r#"<order id="7" note="a&lt;b"><line ok="true"></line><line ok="null"></line></order>"#,
        r#"{"id":"7","note":"a<b","line":[{"ok":"true"},{"ok":"null"}]}"#,
        r#"{"@id":7,"@note":"a<b","line":[{"@ok":true},{"@ok":null}]}"#,
        "-105 -1017",
    ];
    assert_eq!(run(&Site::new(), source), expected.join(" "));
}

#[test]
fn json_keeps_the_digits_of_a_number() {
    let source = r#"$INCLUDE UNIVERSE.INCLUDE UDO.H
        E = UDOSetOption(UDOOPTION_OUTPUTMODE, UDO_OUTPUT_COMPACT)
        E = UDORead('{"id":12345678901234567890}', UDOFORMAT_JSON, O); E = UDOSetProperty(O, 'square', 1.1 * 1.1)
        E = UDOWrite(O, UDOFORMAT_JSON, J); E = UDOGetProperty(O, 'id', V, T); PRINT J:' ':V
        E = UDORead('<a b="c"/>', UDOFORMAT_XML, O); E = UDOGetProperty(O, 'b', V, T); PRINT V"#;
    assert_eq!(run(&Site::new(), source), r#"{"id":12345678901234567890,"square":1.21} 12345678901234567890 c"#);
}

#[test]
fn a_remote_call_compiles_with_its_arrays_and_fails() {
    assert_eq!(run(&Site::new(), "DIM A(2), B(2); PRINT RPC.CALL(1, 1, 2, MAT A, N, MAT B):' ':STATUS()"), "0 81001");
}

#[test]
fn xml_gives_records_and_loads_no_external_entity() {
    let site = Site::new();
    site.write("X", "doc", "<all><p id='1'><c>a</c><c>b</c></p><p id='2'/></all>");
    site.write(
        "X",
        "ext",
        "<x><file_extraction start='/all/p'/><field_extraction field='@id'/><field_extraction field='c/text()'/></x>",
    );
    site.write("X", "outer", "<!DOCTYPE a [<!ENTITY e SYSTEM 'doc'>]><a>&e;</a>");
    site.write("X", "deep", "<a>".repeat(100_000));
    let source = "$INCLUDE UNIVERSE.INCLUDE XML.H\nE = PrepareXML('X/doc', D); E = OpenXMLData(D, 'X/ext', H)
        LOOP WHILE ReadXMLData(H, R) = XML.SUCCESS DO PRINT CONVERT(@FM:@VM, '^]', R) REPEAT
        PRINT PrepareXML('X/outer', D):PrepareXML('X/deep', D)";
    assert_eq!(run(&site, source), "1^a]b 2^ -1-1");
}

#[test]
fn a_request_and_its_response_outlive_their_logins() {
    let (site, start) = (Site::new(), "E = amInitialize(S, '', '', R)\n");
    run(&site, &format!("{start}E = amSendRequest(S, 'ASK', '', 'BACK', 'ping', '', R)"));
    run(
        &site,
        &format!(
            "{start}E = amReceiveRequest(S, 'ASK', '', 9, N, D, '', 'W', R); E = amSendResponse(S, 'W', '', '', D:'!', \
             '', R)"
        ),
    );
    assert_eq!(run(&site, &format!("{start}E = amReceiveMsg(S, 'BACK', '', '', 9, N, D, '', R); PRINT D")), "ping!");
}

#[test]
fn sql_verbs_and_an_unnamed_server_explain_themselves() {
    let site = Site::new();
    site.run(&["GRANT ALL ON F TO PUBLIC;"]).fails_with("no GRANT or REVOKE");
    site.run(&["CREATE.FILE F POSTGRES"]).fails_with("No PostgreSQL server is named");
}
