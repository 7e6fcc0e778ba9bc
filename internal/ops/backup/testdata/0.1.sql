-- A well-used database, which every later version must open whole. Its people and secrets are made up.
-- Once its version is released it is never changed: see docs/backups.md for how to write the next.
BEGIN;
CREATE TABLE goose_db_version (
		id INTEGER PRIMARY KEY AUTOINCREMENT,
		version_id INTEGER NOT NULL,
		is_applied INTEGER NOT NULL,
		tstamp TIMESTAMP DEFAULT (datetime('now'))
	);
CREATE TABLE counters (
    name  TEXT PRIMARY KEY,
    value INTEGER NOT NULL
);
CREATE TABLE journal (
    seq     INTEGER PRIMARY KEY,
    at      INTEGER NOT NULL,
    actor   TEXT NOT NULL,
    event   TEXT NOT NULL,
    subject TEXT NOT NULL,
    facts   TEXT NOT NULL,
    hash    TEXT NOT NULL
);
CREATE TABLE tokens (
    hash       TEXT PRIMARY KEY,
    name       TEXT NOT NULL,
    role       TEXT NOT NULL,
    contact_id TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    revoked_at INTEGER NOT NULL DEFAULT 0
, site TEXT NOT NULL DEFAULT '', expires_at INTEGER NOT NULL DEFAULT 0);
CREATE TABLE signing_keys (
    purpose TEXT PRIMARY KEY,
    secret  TEXT NOT NULL
);
CREATE TABLE idempotency_keys (
    actor       TEXT NOT NULL,
    name        TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    result      TEXT NOT NULL,
    at          INTEGER NOT NULL,
    PRIMARY KEY (actor, name)
);
CREATE TABLE rosters (
    generation INTEGER PRIMARY KEY,
    applied_at INTEGER NOT NULL, -- 0 while it is being staged
    importer   TEXT NOT NULL,
    touched_at INTEGER NOT NULL
);
CREATE TABLE people (
    id            INTEGER PRIMARY KEY,
    since         INTEGER NOT NULL,
    until         INTEGER NOT NULL,
    contact_id    TEXT NOT NULL,
    name          TEXT NOT NULL,
    language      TEXT NOT NULL,
    phones        TEXT NOT NULL,
    emails        TEXT NOT NULL,
    zones         TEXT NOT NULL, -- sorted ids joined by ";"
    group_names   TEXT NOT NULL,
    prefers_voice INTEGER NOT NULL,
    text_count    INTEGER NOT NULL,
    email_count   INTEGER NOT NULL,
    call_count    INTEGER NOT NULL
, kind TEXT NOT NULL DEFAULT '', plain_name TEXT NOT NULL DEFAULT '');
CREATE TABLE cohorts (
    generation INTEGER NOT NULL,
    zones      TEXT NOT NULL,
    language   TEXT NOT NULL,
    people     INTEGER NOT NULL,
    texts      INTEGER NOT NULL,
    emails     INTEGER NOT NULL,
    calls      INTEGER NOT NULL,
    PRIMARY KEY (generation, zones, language)
);
CREATE TABLE consents (
    id        INTEGER PRIMARY KEY,
    number    TEXT NOT NULL,
    opted_out INTEGER NOT NULL,
    at        INTEGER NOT NULL,
    source    TEXT NOT NULL,
    sent_to   TEXT NOT NULL
);
CREATE TABLE messages (
    id         INTEGER PRIMARY KEY,
    priority   INTEGER NOT NULL,
    series     TEXT NOT NULL,
    moots      TEXT NOT NULL,
    versions   TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    lister     TEXT NOT NULL,
    listing    INTEGER NOT NULL,
    bookmark   TEXT NOT NULL DEFAULT '',
    listed     INTEGER NOT NULL DEFAULT 0,
    stopped    TEXT NOT NULL DEFAULT '', -- why nothing more is to be sent
    open       INTEGER NOT NULL DEFAULT 1
);
CREATE TABLE deliveries (
    id          INTEGER PRIMARY KEY, -- the message's id in the high 32 bits
    message_id  INTEGER NOT NULL,
    channel     TEXT NOT NULL,
    address     TEXT NOT NULL,
    contact_id  TEXT NOT NULL,
    language    TEXT NOT NULL,
    wave        INTEGER NOT NULL,
    state       TEXT NOT NULL DEFAULT 'queued',
    attempts    INTEGER NOT NULL DEFAULT 0,
    doubts      INTEGER NOT NULL DEFAULT 0,
    not_before  INTEGER NOT NULL DEFAULT 0,
    withdrawn   TEXT NOT NULL DEFAULT '', -- why the attempt in flight is to be the last
    cause       TEXT NOT NULL DEFAULT '',
    detail      TEXT NOT NULL DEFAULT '',
    provider_id TEXT NOT NULL DEFAULT '',
    sent_at     INTEGER NOT NULL DEFAULT 0,
    settled_at  INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE alerts (
    id          INTEGER PRIMARY KEY,
    state       TEXT NOT NULL,
    advisory    INTEGER NOT NULL,
    chain       TEXT NOT NULL,
    template    TEXT NOT NULL,
    urgent      INTEGER NOT NULL,
    drill       INTEGER NOT NULL,
    zones       TEXT NOT NULL,
    places      TEXT NOT NULL,
    channels    TEXT NOT NULL,
    audience    TEXT NOT NULL,
    recipients  INTEGER NOT NULL,
    text        TEXT NOT NULL,
    issued_by   TEXT NOT NULL,
    issued_at   INTEGER NOT NULL,
    ended_by    TEXT NOT NULL DEFAULT '',
    ended_at    INTEGER NOT NULL DEFAULT 0,
    replaced_by INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE alert_zones (
    alert_id    INTEGER NOT NULL REFERENCES alerts (id),
    zone_id     TEXT NOT NULL,
    replaced_by INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (alert_id, zone_id)
);
CREATE TABLE alert_messages (
    message_id  INTEGER PRIMARY KEY REFERENCES messages (id),
    alert_id    INTEGER NOT NULL REFERENCES alerts (id),
    kind        TEXT NOT NULL,
    text        TEXT NOT NULL,
    wordings    TEXT NOT NULL, -- the text in each language
    plan        TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    sent_by     TEXT NOT NULL,
    sent_at     INTEGER NOT NULL
);
CREATE TABLE replies (
    id          INTEGER PRIMARY KEY,
    at          INTEGER NOT NULL,
    source      TEXT NOT NULL,
    provider_id TEXT NOT NULL,
    address     TEXT NOT NULL,
    contact_ids TEXT NOT NULL,
    text        TEXT NOT NULL,
    meaning     TEXT NOT NULL,
    needs_help  INTEGER NOT NULL,
    answer      TEXT NOT NULL,
    handled_by  TEXT NOT NULL DEFAULT '',
    handled_at  INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE credits (
    alert_id     INTEGER NOT NULL REFERENCES alerts (id),
    person       TEXT NOT NULL,
    reply_id     INTEGER NOT NULL REFERENCES replies (id),
    acknowledges INTEGER NOT NULL,
    PRIMARY KEY (alert_id, person, reply_id)
);
CREATE TABLE callouts (
    id        INTEGER PRIMARY KEY,
    closed_at INTEGER NOT NULL,
    due_at    INTEGER NOT NULL, -- the earliest of its timers
    document  TEXT NOT NULL
);
CREATE TABLE callout_messages (
    message_id INTEGER PRIMARY KEY REFERENCES messages (id),
    callout_id INTEGER NOT NULL,
    opening    TEXT NOT NULL, -- what a call-up asks for; '' for any other notice
    contact_id TEXT NOT NULL
);
CREATE TABLE absences (
    contact_id TEXT PRIMARY KEY,
    until      INTEGER NOT NULL -- 0 for until further notice
);
CREATE TABLE alarms (
    id         INTEGER PRIMARY KEY,
    topic      TEXT NOT NULL,
    text       TEXT NOT NULL,
    raised_at  INTEGER NOT NULL,
    last_at    INTEGER NOT NULL,
    times      INTEGER NOT NULL,
    cleared_by TEXT NOT NULL DEFAULT '',
    cleared_at INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE accounts (
    login         TEXT PRIMARY KEY,
    name          TEXT NOT NULL,
    role          TEXT NOT NULL,
    contact_id    TEXT NOT NULL,
    disabled      INTEGER NOT NULL DEFAULT 0,
    password_hash TEXT NOT NULL,
    totp_secret   TEXT NOT NULL DEFAULT '',
    totp_step     INTEGER NOT NULL DEFAULT 0, -- the last whose code was used
    created_at    INTEGER NOT NULL
, site TEXT NOT NULL DEFAULT '', expires_at INTEGER NOT NULL DEFAULT 0, handle TEXT NOT NULL DEFAULT '');
CREATE TABLE sessions (
    hash    TEXT PRIMARY KEY,
    login   TEXT NOT NULL REFERENCES accounts (login),
    seen_at INTEGER NOT NULL
, ends_at INTEGER NOT NULL DEFAULT 0);
CREATE TABLE devices (
    hash    TEXT NOT NULL,
    login   TEXT NOT NULL REFERENCES accounts (login),
    seen_at INTEGER NOT NULL,
    PRIMARY KEY (hash, login)
);
CREATE TABLE template_versions (
    template_id    TEXT NOT NULL,
    number         INTEGER NOT NULL, -- from 1; version 0 is in the library's files
    source         TEXT NOT NULL,
    note           TEXT NOT NULL,
    author         TEXT NOT NULL,
    author_contact TEXT NOT NULL,
    saved_at       INTEGER NOT NULL,
    state          TEXT NOT NULL,
    decided_by     TEXT NOT NULL DEFAULT '',
    decided_at     INTEGER NOT NULL DEFAULT 0,
    reason         TEXT NOT NULL DEFAULT '',
    PRIMARY KEY (template_id, number)
);
CREATE TABLE template_stamp (
    stamp TEXT NOT NULL
);
CREATE TABLE drafts (
    id          INTEGER PRIMARY KEY,
    state       TEXT NOT NULL,
    due_at      INTEGER NOT NULL, -- when it goes or lapses; 0 once it has ended
    alert_id    INTEGER NOT NULL, -- 0 until it is sent
    fingerprint TEXT NOT NULL,
    document    TEXT NOT NULL
);
CREATE TABLE address_keys (
    id INTEGER PRIMARY KEY
);
CREATE TABLE choices (
    contact_id TEXT PRIMARY KEY,
    language   TEXT NOT NULL, -- '' follows the roster
    voice      TEXT NOT NULL, -- so does ''
    phones     TEXT NOT NULL
);
CREATE TABLE roster_watch (
    id         INTEGER PRIMARY KEY,
    checked_at INTEGER NOT NULL,
    applied    TEXT NOT NULL, -- a digest of the last file that was applied, and of how it was read
    outcome    TEXT NOT NULL,
    failed     INTEGER NOT NULL
);
CREATE TABLE errands (
    delivery_id INTEGER PRIMARY KEY,
    purpose     TEXT NOT NULL,
    channel     TEXT NOT NULL,
    address     TEXT NOT NULL,
    contact_id  TEXT NOT NULL,
    at          INTEGER NOT NULL,
    tries_left  INTEGER NOT NULL
);
CREATE TABLE evacuation_needs (
    contact_id TEXT PRIMARY KEY,
    note       TEXT NOT NULL
);
CREATE TABLE visits (
    contact_id TEXT PRIMARY KEY,
    number     TEXT NOT NULL,
    keyword    TEXT NOT NULL,
    ends_at    INTEGER NOT NULL
);
CREATE TABLE drills (
    id           INTEGER PRIMARY KEY,
    state        TEXT NOT NULL,
    at           INTEGER NOT NULL, -- when it started, or else its planned time
    recurring_id INTEGER NOT NULL,
    alert_id     INTEGER NOT NULL,
    callout_id   INTEGER NOT NULL,
    due_at       INTEGER NOT NULL, -- the earliest of its timers, or 0
    telling      INTEGER NOT NULL, -- until when news of it may be on its way, or 0
    document     TEXT NOT NULL,
    progress     TEXT NOT NULL     -- of its reminders
);
CREATE TABLE recurring_drills (
    id       INTEGER PRIMARY KEY,
    cron     TEXT NOT NULL,
    next_at  INTEGER NOT NULL, -- the first occurrence that is not yet a drill; 0 once stopped
    until    INTEGER NOT NULL, -- 0 for no end
    template TEXT NOT NULL
);
CREATE TABLE drill_marks (
    topic TEXT PRIMARY KEY,
    at    INTEGER NOT NULL
);
CREATE TABLE calendar_feeds (
    id          INTEGER PRIMARY KEY,
    hash        TEXT NOT NULL UNIQUE,
    name        TEXT NOT NULL,
    unannounced INTEGER NOT NULL,
    created_by  TEXT NOT NULL,
    created_at  INTEGER NOT NULL,
    revoked_at  INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE corrective_actions (
    id       INTEGER PRIMARY KEY,
    subject  TEXT NOT NULL,
    text     TEXT NOT NULL,
    owner    TEXT NOT NULL,
    due      TEXT NOT NULL, -- a date at the site, as 2027-01-31
    added_by TEXT NOT NULL,
    added_at INTEGER NOT NULL,
    done     INTEGER NOT NULL DEFAULT 0,
    done_by  TEXT NOT NULL DEFAULT '',
    done_at  INTEGER NOT NULL DEFAULT 0,
    note     TEXT NOT NULL DEFAULT ''
);
CREATE TABLE incidents (
    id         INTEGER PRIMARY KEY,
    number     TEXT NOT NULL,
    name       TEXT NOT NULL,
    sites      TEXT NOT NULL,
    opened_by  TEXT NOT NULL,
    opened_at  INTEGER NOT NULL,
    touched_at INTEGER NOT NULL,
    closed_by  TEXT NOT NULL,
    closed_at  INTEGER NOT NULL,
    summary    TEXT NOT NULL
);
CREATE TABLE incident_parts (
    kind        TEXT NOT NULL,
    part_id     INTEGER NOT NULL,
    incident_id INTEGER NOT NULL, -- 0 for one that belongs to no incident
    PRIMARY KEY (kind, part_id)
);
CREATE TABLE general_messages (
    incident_id INTEGER NOT NULL REFERENCES incidents (id),
    number      INTEGER NOT NULL,
    document    TEXT NOT NULL,
    PRIMARY KEY (incident_id, number)
);
CREATE TABLE message_totals (
    message_id INTEGER PRIMARY KEY REFERENCES messages (id),
    totals     TEXT NOT NULL
);
CREATE TABLE alert_reach (
    alert_id INTEGER PRIMARY KEY REFERENCES alerts (id),
    zones    TEXT NOT NULL
);
CREATE TABLE arrivals (
    id          INTEGER PRIMARY KEY,
    arrived_at  INTEGER NOT NULL,
    source      TEXT NOT NULL,
    outcome     TEXT NOT NULL,
    explanation TEXT NOT NULL,
    words       TEXT NOT NULL,
    zones       TEXT NOT NULL,
    alert_id    INTEGER NOT NULL,
    offer_id    INTEGER NOT NULL
);
CREATE TABLE offers (
    id         INTEGER PRIMARY KEY,
    state      TEXT NOT NULL,
    source     TEXT NOT NULL,
    title      TEXT NOT NULL,
    reason     TEXT NOT NULL,
    request    TEXT NOT NULL,
    offered_at INTEGER NOT NULL,
    lapses_at  INTEGER NOT NULL,
    closed_by  TEXT NOT NULL DEFAULT '',
    alert_id   INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE cap_seen (
    sender     TEXT NOT NULL,
    identifier TEXT NOT NULL,
    sent       INTEGER NOT NULL,
    forget_at  INTEGER NOT NULL,
    PRIMARY KEY (identifier, sent, sender)
);
CREATE TABLE cap_overtaken (
    identifier TEXT NOT NULL,
    sent       INTEGER NOT NULL,
    by_sent    INTEGER NOT NULL,
    cancelled  INTEGER NOT NULL,
    forget_at  INTEGER NOT NULL
);
CREATE TABLE cap_responses (
    sender     TEXT NOT NULL,
    identifier TEXT NOT NULL,
    sent       INTEGER NOT NULL,
    arrival_id INTEGER NOT NULL,
    purpose    TEXT NOT NULL,
    forget_at  INTEGER NOT NULL,
    PRIMARY KEY (identifier, sent, sender, arrival_id)
);
CREATE TABLE bulletins (
    id         INTEGER PRIMARY KEY,
    identifier TEXT NOT NULL UNIQUE,
    alert_id   INTEGER NOT NULL REFERENCES alerts (id),
    sent_at    INTEGER NOT NULL,
    zones      TEXT NOT NULL,
    lineage    TEXT NOT NULL, -- CAP references to all that it supersedes, and then to itself
    blurbs     TEXT NOT NULL, -- its entry in a feed, in each language
    document   TEXT NOT NULL,
    superseded INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE webhook_posts (
    message_id INTEGER PRIMARY KEY REFERENCES messages (id),
    hook       TEXT NOT NULL,
    alert_id   INTEGER NOT NULL REFERENCES alerts (id),
    ending     INTEGER NOT NULL,
    drill      INTEGER NOT NULL,
    check_at   INTEGER NOT NULL,
    alarmed    INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE feed_health (
    name     TEXT PRIMARY KEY,
    document TEXT NOT NULL
);
CREATE INDEX journal_by_subject ON journal (subject, seq);
CREATE INDEX people_by_contact ON people (contact_id, until);
CREATE INDEX people_by_zones ON people (zones, id);
CREATE INDEX consents_by_number ON consents (number, id);
CREATE INDEX messages_open ON messages (id) WHERE open = 1;
CREATE INDEX messages_by_series ON messages (series, id);
CREATE UNIQUE INDEX deliveries_by_address ON deliveries (message_id, channel, address);
CREATE INDEX deliveries_queued ON deliveries (message_id, channel, wave, not_before, id) WHERE state = 'queued';
CREATE INDEX deliveries_sending ON deliveries (message_id, channel) WHERE state = 'sending';
CREATE INDEX alerts_by_state ON alerts (state, advisory, id);
CREATE INDEX alert_messages_by_alert ON alert_messages (alert_id, message_id);
CREATE INDEX alert_messages_by_fingerprint ON alert_messages (fingerprint);
CREATE UNIQUE INDEX replies_by_provider ON replies (provider_id) WHERE provider_id <> '';
CREATE INDEX replies_by_address ON replies (address, id);
CREATE INDEX replies_unclear ON replies (id) WHERE meaning = 'unclear' AND handled_at = 0;
CREATE INDEX replies_waiting ON replies (id) WHERE needs_help = 1 AND handled_at = 0;
CREATE INDEX credits_by_reply ON credits (reply_id, alert_id);
CREATE UNIQUE INDEX one_open_callout ON callouts (closed_at) WHERE closed_at = 0;
CREATE INDEX callout_messages_by_opening ON callout_messages (callout_id, opening, contact_id);
CREATE UNIQUE INDEX alarms_sounding ON alarms (topic) WHERE cleared_at = 0;
CREATE INDEX drafts_by_due ON drafts (due_at) WHERE due_at > 0;
CREATE INDEX drafts_by_alert ON drafts (alert_id);
CREATE INDEX drafts_by_fingerprint ON drafts (fingerprint);
CREATE INDEX deliveries_refused ON deliveries (address, channel, id)
WHERE cause IN ('bad_address', 'not_mobile', 'opted_out');
CREATE INDEX errands_by_address ON errands (address, at);
CREATE INDEX errands_by_contact ON errands (contact_id, at);
CREATE INDEX errands_by_channel ON errands (channel, at);
CREATE UNIQUE INDEX visits_by_keyword ON visits (keyword, number);
CREATE INDEX visits_by_end ON visits (ends_at);
CREATE INDEX drills_by_time ON drills (at);
CREATE INDEX drills_by_state ON drills (state, at);
CREATE INDEX drills_by_alert ON drills (alert_id);
CREATE INDEX drills_by_callout ON drills (callout_id);
CREATE INDEX drills_telling ON drills (telling);
CREATE INDEX drills_due ON drills (due_at) WHERE due_at <> 0;
CREATE INDEX corrective_actions_by_subject ON corrective_actions (subject);
CREATE UNIQUE INDEX incidents_by_number ON incidents (number);
CREATE INDEX incident_parts_by_incident ON incident_parts (incident_id, kind, part_id);
CREATE INDEX deliveries_delivered ON deliveries (message_id, channel, state) WHERE state = 'delivered';
CREATE INDEX deliveries_troubled ON deliveries (message_id, channel, state, cause, detail)
    WHERE cause <> '' OR state IN ('failed', 'cancelled');
CREATE INDEX arrivals_by_time ON arrivals (arrived_at);
CREATE INDEX arrivals_by_source ON arrivals (source, outcome, arrived_at);
CREATE INDEX offers_by_state ON offers (state, lapses_at);
CREATE INDEX arrivals_by_offer ON arrivals (offer_id, id);
CREATE INDEX cap_seen_by_age ON cap_seen (forget_at);
CREATE INDEX cap_overtaken_by_name ON cap_overtaken (identifier, sent);
CREATE INDEX cap_overtaken_by_age ON cap_overtaken (forget_at);
CREATE INDEX cap_responses_by_age ON cap_responses (forget_at);
CREATE INDEX bulletins_by_alert ON bulletins (alert_id, id);
CREATE TRIGGER journal_is_never_edited BEFORE UPDATE ON journal
BEGIN
    SELECT RAISE(ABORT, 'the journal is append-only: correct an entry with a later one');
END;
CREATE TRIGGER journal_is_never_cut BEFORE DELETE ON journal
BEGIN
    SELECT RAISE(ABORT, 'the journal is append-only: correct an entry with a later one');
END;
INSERT INTO goose_db_version VALUES (1,0,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (2,1,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (3,2,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (4,3,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (5,4,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (6,5,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (7,6,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (8,7,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (9,8,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (10,9,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (11,10,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (12,11,1,'2026-12-21 04:00:49');
INSERT INTO goose_db_version VALUES (13,14,1,'2026-12-21 04:00:49');
INSERT INTO counters VALUES ('people',7);
INSERT INTO counters VALUES ('journal',40);
INSERT INTO counters VALUES ('alerts',2);
INSERT INTO counters VALUES ('messages',10);
INSERT INTO counters VALUES ('incidents',2);
INSERT INTO counters VALUES ('incidents of 2027',2);
INSERT INTO counters VALUES ('bulletins',3);
INSERT INTO counters VALUES ('replies',5);
INSERT INTO counters VALUES ('callouts',1);
INSERT INTO counters VALUES ('calendar_feeds',1);
INSERT INTO counters VALUES ('recurring_drills',1);
INSERT INTO counters VALUES ('drills',2);
INSERT INTO counters VALUES ('corrective_actions',1);
INSERT INTO counters VALUES ('drafts',1);
INSERT INTO counters VALUES ('consents',2);
INSERT INTO counters VALUES ('arrivals',3);
INSERT INTO counters VALUES ('offers',1);
INSERT INTO counters VALUES ('alarms',1);
INSERT INTO journal VALUES (1,1797825649948,'registrar (command line)','roster.imported','roster/1','{"added":6,"changed":0,"removed":0,"forced":false}','71358e61fffcc713610dda0345a21a9430c5bc32d12fb264054a64add03f09ec');
INSERT INTO journal VALUES (2,1804010400000,'test (command line)','token.created','tokens','{"id":"f2e7fc3953de","name":"test director","role":"director"}','342269b23eb7898aa4ddb382c1643a0a08edd24f943c40e0e2e51c6e554d0d2d');
INSERT INTO journal VALUES (3,1804010400000,'test director','alert.issued','alert/1','{"message":1,"text":"Hold! Science Building. In your room or area. Clear the halls. A spill in O''Neil''s lab.","chain":[{"action":"hold"}],"zones":["science"],"drill":false,"recipients":2}','4be7526e0fd752b6ca1b7fa61f6905ff12a7a604021a82742cc29c584fdba0ff');
INSERT INTO journal VALUES (4,1804010400000,'tocsin','incident.opened','incident/1','{"text":"Incident 2027-001 opened: Hold, Science Building"}','1154da6dba5b7b2055484abf469bdf0cb595ca4c5ef5a116ef1def4f1339af08');
INSERT INTO journal VALUES (5,1804010400000,'tocsin','incident.gathered','incident/1','{"text":"Took in alert 1","part":"alert/1"}','ecb8af47bf8355c6192984032f0bf835d5d8b405db8a3d3afd2bd6499cf1129a');
INSERT INTO journal VALUES (6,1804010400000,'recipient','reply.received','reply/1','{"source":"sms","contacts":["ana"],"meaning":"safe"}','a6d7e354732b765cc1ea5841e9b9575903c3dfaa77d39c95be3fb9e03400f4e8');
INSERT INTO journal VALUES (7,1804010400000,'recipient','reply.received','reply/2','{"source":"sms","contacts":["ben"],"meaning":"help"}','f2dfb290bad02e7c672ad6e8ba9c48162558cc3e1822075f36ceedea7fcfebe8');
INSERT INTO journal VALUES (8,1804010400000,'test director','callout.started','callout/1','{"text":"EOC called out (full): A spill."}','3d0deb41bb6a7172a2ce2179de380ea426e19596faf47cb9716618f1435aee1c');
INSERT INTO journal VALUES (9,1804010400000,'test director','callout.called','callout/1','{"text":"Called for Director","for":"director","who":"ana"}','b195564fb0cae9d4d1015f8ab80ba577b94933192837cb31d1723ffa7dba58c6');
INSERT INTO journal VALUES (10,1804010400000,'recipient','callout.accepted','callout/1','{"text":"Accepted as Director","for":"director","who":"ana"}','a18a22037d9b24613460b4ad4cc0f1d978069b8294f0a26299ee5538a3eed175');
INSERT INTO journal VALUES (11,1804010400000,'recipient','reply.received','reply/3','{"source":"sms","contacts":["ana"],"meaning":"callout"}','c0fc34d4657b2948594363699decab7ae79daabd31fd93755492cf92c7444027');
INSERT INTO journal VALUES (12,1804010400000,'tocsin','incident.gathered','incident/1','{"text":"Took in callout 1","part":"callout/1"}','8cd0cfed2351ed48ab50a5ff97e6241046fd743a4736bd156c19bec5213f9a70');
INSERT INTO journal VALUES (13,1804010400000,'test director','incident.message_written','incident/1','{"text":"General message 1 from test director to Facilities: Vents","digest":"ead9b28442c7fbe53042f4662f3af6207e3ee4963ed106ab458c983965b7fb2a"}','6e9c69141dc07684be0b9edd124bf155aac852d206430a95a003c8e2f1206423');
INSERT INTO journal VALUES (14,1804010400000,'test director','alert.released','alert/1','{"message":4,"text":"Science Building: The Hold is released. All Clear.","chain":[{"action":"hold"}],"zones":["science"],"drill":false,"recipients":2}','def7112dc60d2bfbaef36220cb632520082b30a56ca4fff680cf2748ce0b54df');
INSERT INTO journal VALUES (15,1804010400000,'test director','callout.briefed','callout/1','{"text":"Final briefing: It is cleaned up."}','e427748c81b970cb5ac804c269d3773236eccfe2a175e932a3670cf616fa7b7c');
INSERT INTO journal VALUES (16,1804010400000,'test director','callout.closed','callout/1','{"text":"EOC closed."}','de7235219d715b3b212fca2e3fdc486a8958e493a8ab0f4bd0c33378d62ff6f3');
INSERT INTO journal VALUES (17,1804010400000,'test director','incident.closed','incident/1','{"text":"Incident closed. Nobody was hurt."}','3f3c66703b205311649e86f6fa9ea0f32dee4580a2ce809086a344b5f4b98eb1');
INSERT INTO journal VALUES (18,1807466400000,'admin','records.pruned','records','{"before":"2027-03-12T18:00:00Z","messages":6,"deliveries":12,"spared":0}','9b944d7a31b4b11ac5fbc52f117436cc0969a3650c8f8368ac10ad4584793e9d');
INSERT INTO journal VALUES (19,1807466400000,'admin (command line)','account.created','accounts','{"login":"root","name":"Admin","role":"admin"}','2e0b1197c41427227b00590da3c2e6d99657cb1c3820d34620d2f2b9dec7e175');
INSERT INTO journal VALUES (20,1807466400000,'Admin (root)','account.signed_in','accounts','{"login":"root","name":"Admin","role":"admin"}','ea9a549b2b6e4d17b15c1e407b9728ef6a40f8b51b50c2ff219827f7894d4413');
INSERT INTO journal VALUES (21,1807466400000,'admin (command line)','calendar_feed.created','calendar_feed/1','{"id":"1","name":"Facilities","unannounced":false,"created_by":"admin (command line)","created_at":"2027-04-11T11:00:00-07:00"}','4e6ccdd430ab41f69c88b6d1c0c171e20d03494603706f027afd3c41ea474b50');
INSERT INTO journal VALUES (22,1807466400000,'test director','corrective.added','incident/1','{"id":"1","subject":"incident/1","text":"Label the valve.","owner":"cy","due":"2027-12-31","added_by":"test director","added_at":"2027-04-11T18:00:00Z","done":false}','9ad57e0f6afe6c0243b967fdf43e4a4f179a955946d6f1c36fb84cabc316cdf4');
INSERT INTO journal VALUES (23,1807466400000,'test director','contact.away','absences','{"contact":"cy"}','a60cfdb11fc84093fcc2bc32bccbe1fe70a74e61961f817649d1c867840ba81b');
INSERT INTO journal VALUES (24,1807466400000,'test director','draft.submitted','draft/1','{"draft":1,"drafted_by":"test director","approved_by":"test director","digest":"95f4de3554b88a279845304b4e82b3de","text":"Advisory: Main Campus. The pool is closed.","versions":[{"channel":"sms","content":{"language":"en","text":"Test College: Advisory: Main Campus. The pool is closed."}},{"channel":"sms","content":{"language":"es","text":"Test College: Aviso: Main Campus. The pool is closed."}}],"zones":["main"],"places":["Main Campus"],"audience":{"roster":0,"reach":"site","zones":["main","science","library"],"whole_site":true,"elsewhere":["valley"]},"channels":["sms"],"drill":false,"send_at":"2027-04-20T19:00:00Z"}','2aeafc9658083bf8cf3e568814aa5d978c628f71edeeeb4273ba0b6cdc14e7ed');
INSERT INTO journal VALUES (25,1807466400000,'test director','draft.scheduled','draft/1','{"draft":1,"drafted_by":"test director","approved_by":"test director","digest":"95f4de3554b88a279845304b4e82b3de","text":"Advisory: Main Campus. The pool is closed.","versions":[{"channel":"sms","content":{"language":"en","text":"Test College: Advisory: Main Campus. The pool is closed."}},{"channel":"sms","content":{"language":"es","text":"Test College: Aviso: Main Campus. The pool is closed."}}],"zones":["main"],"places":["Main Campus"],"audience":{"roster":0,"reach":"site","zones":["main","science","library"],"whole_site":true,"elsewhere":["valley"]},"channels":["sms"],"drill":false,"send_at":"2027-04-20T19:00:00Z"}','ba87ac1daa2b1d59481b250a11bbf41b9a625deab02eeca73717d5d9261ec39c');
INSERT INTO journal VALUES (26,1807466400000,'test director','template.saved','template/reopening','{"version":1,"source":{"id":"reopening","texts":[{"language":"en","title":"Reopening","text":"We reopen {place} {when}."},{"language":"es","title":"Reapertura","text":"Abrimos {place}: {when}."}],"blanks":[{"name":"when","hint":"a day"}]}}','cf3c56c82caf06c5eba783de2270b38542d8dfc1814c54a226f107cfa8e524ac');
INSERT INTO journal VALUES (27,1807466400000,'recipient','consent.opted_out','consent/1','{"source":"text"}','3ba3fea763f8189819a08fc2dd1fa636622d1d88551e494e53807ceaebb88d64');
INSERT INTO journal VALUES (28,1807466400000,'recipient','reply.received','reply/4','{"source":"sms","contacts":["val"],"meaning":"stop"}','5933d40ac883844390e6b9078cbec9eb4a24d7fa1a0c3f7631a9c73d5efe3159');
INSERT INTO journal VALUES (29,1807466400000,'recipient','visitor.joined','person/visitor-pfgs5g4vwv3a','{}','b675b965a67bc169a95153d2fb1399844cc2f4683f41b0b6652296740aa4f9f8');
INSERT INTO journal VALUES (30,1807466400000,'recipient','consent.opted_in','consent/2','{"source":"keyword VISIT"}','a1af83c58f4ba8030afba93420628e6fbbd27458c77423efcb528e03247a68a9');
INSERT INTO journal VALUES (31,1807466400000,'recipient','reply.received','reply/5','{"source":"sms","contacts":["zed"],"meaning":"join"}','427815764c56c044aa43d0025803fca2758f64cb43bf9eba75a6a967839ad380');
INSERT INTO journal VALUES (32,1807466400000,'recipient','person.chose','person/dee','{}','e2622ad32b708600e4af275b948265bca7605e981193ca3e91b27d56539a9da4');
INSERT INTO journal VALUES (33,1807466400000,'CAP rule Tornado Warning','alert.issued','alert/2','{"message":9,"text":"Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning.","chain":[{"action":"shelter","hazard":"tornado"}],"zones":["main"],"drill":false,"recipients":6}','f8738dc73c17cf44ade0039c4ddb9bcb961e77657900fddca83a961edb6ceaf1');
INSERT INTO journal VALUES (34,1807466400000,'tocsin','incident.opened','incident/2','{"text":"Incident 2027-002 opened: Shelter, Main Campus"}','e00e649113b632e8a518c938c8299913db7ef4bb74acad2db289a41acf6a6880');
INSERT INTO journal VALUES (35,1807466400000,'tocsin','incident.gathered','incident/2','{"text":"Took in alert 2","part":"alert/2"}','18747007c4de7d88a390f37ba64d32d7af0d9396f4fd5a142175179165f0c3ab');
INSERT INTO journal VALUES (36,1807466400000,'CAP rule Tornado Warning','arrival.sent','arrival/1','{"zones":["main"],"alert":2}','e4019819cf81246511f32e7d17a57b3bea45d47e0ce6da74509ba0bd8847b5eb');
INSERT INTO journal VALUES (37,1807466400000,'CAP rule Tornado Warning','arrival.joined','arrival/2','{"zones":["main"],"alert":2}','023795966460c58c05ca34f2fadd32f81565094f011b90b692026e11a1fe1a70');
INSERT INTO journal VALUES (38,1807466400000,'CAP rule Tornado Warning','offer.made','offer/1','{"title":"Shelter at Main Campus, Valley Center"}','130ebe28283ad61a41f64e2a65cad8489abc865f6b149eb8f5a13068119a8e6c');
INSERT INTO journal VALUES (39,1807466400000,'tocsin','alarm.raised','alarm/1','{"text":"Shelter at Main Campus, Valley Center is asked for by CAP rule Tornado Warning and has NOT been sent. Accept or dismiss offer 1."}','3b4e2f0455632561f8c8f618523ebb269e327f2501c2eea8d4f044386c5acfa4');
INSERT INTO journal VALUES (40,1807466400000,'CAP rule Tornado Warning','arrival.offered','arrival/3','{"zones":["main","valley"],"offer":1}','344f4c5f7b94d429494eb4d31c3261fdd4069a81fab4e86115aeac6e7c8dda2c');
INSERT INTO tokens VALUES ('f2e7fc3953de8d695271ab4ab8ec7c965252e2d34f1631dce616fcdf6f7e6db2','test director','director','',1804010400000,0,'',0);
INSERT INTO signing_keys VALUES ('delivery links','WNFFSYYHSWCPJWFZUC34Z47SSME7GAOT5WHFKVVFV5P4RIZCFLEX');
INSERT INTO signing_keys VALUES ('self-service','XEPY7DVSRALUYGKNXCZVDMGZIH72EJVHGYPFRP2VVMDMCYHCWYD2');
INSERT INTO idempotency_keys VALUES ('test director','first','2688a289b883bc68be9d53fffd61cea9','{"drill":{"id":"1","state":"planned","secret":true,"kind":"fire","title":"Fire drill","zones":["main"],"announced":false,"site":"main","places":["Main Campus"],"minutes":30,"recurring":"1","planned_at":"2027-04-13T11:00:00-07:00","planned_by":"test director","uid":"GSMPSS5227WSEGQF5LTVPQ4BIQ","revision":0},"warnings":["It has no coordinator, so nobody will be asked to start it. Set drills.coordinators."]}',1807466400000);
INSERT INTO rosters VALUES (1,1797825649947,'LL6QR43BUHP7OGXZCBSJZLXVRQ',1797825649947);
INSERT INTO people VALUES (1,1,9223372036854775807,'dee','Test Dee','en','[{"number":"+18055550104"}]','["dee@example.edu"]','main','null',0,1,1,0,'','test dee');
INSERT INTO people VALUES (2,1,9223372036854775807,'cy','Test Cy','en','[{"number":"+18055550103"}]','["cy@example.edu"]','library','["staff"]',0,1,1,0,'','test cy');
INSERT INTO people VALUES (3,1,9223372036854775807,'ana','Test Ana','en','[{"number":"+18055550101"}]','["ana@example.edu"]','science','["staff"]',0,1,1,0,'','test ana');
INSERT INTO people VALUES (4,1,9223372036854775807,'ben','Test Ben','es','[{"number":"+18055550102"}]','["ben@example.edu"]','science','null',0,1,1,0,'','test ben');
INSERT INTO people VALUES (5,1,9223372036854775807,'val','Test Val','en','[{"number":"+18055550105"}]','["val@example.edu"]','valley','null',0,1,1,0,'','test val');
INSERT INTO people VALUES (6,1,9223372036854775807,'zed','Test Zed','en','[{"number":"+18055550106"}]','["zed@example.edu"]','','null',0,1,1,0,'','test zed');
INSERT INTO people VALUES (7,1,9223372036854775807,'visitor-pfgs5g4vwv3a','Visitor (VISIT)','en','[{"number":"+18055550106"}]','null','science','["visitors"]',0,1,0,0,'visitor','visitor (visit)');
INSERT INTO cohorts VALUES (1,'main','en',0,0,0,0);
INSERT INTO cohorts VALUES (1,'library','en',1,1,1,0);
INSERT INTO cohorts VALUES (1,'science','en',2,2,1,0);
INSERT INTO cohorts VALUES (1,'science','es',1,1,1,0);
INSERT INTO cohorts VALUES (1,'valley','en',1,1,1,0);
INSERT INTO cohorts VALUES (1,'','en',1,1,1,0);
INSERT INTO cohorts VALUES (1,'main','es',1,1,1,0);
INSERT INTO consents VALUES (1,'+18055550105',1,1807466400000,'text','+12025550100');
INSERT INTO consents VALUES (2,'+18055550106',0,1807466400000,'keyword VISIT','+12025550100');
INSERT INTO messages VALUES (1,20,'instructions','null','[{"channel":"sms","content":{"language":"en","text":"Test College: Hold! Science Building. In your room or area. Clear the halls. A spill in O''Neil''s lab. Reply OK if safe, NEED for assistance."}},{"channel":"pa","content":{"language":"en","text":"Hold! In your room or area. Clear the halls. A spill in O''Neil''s lab.","phrases":[{"text":"Hold! In your room or area. Clear the halls.","recording":"hold"},{"text":"A spill in O''Neil''s lab.","optional":true}]}},{"channel":"sms","content":{"language":"es","text":"Test College: ¡Esperen! Science Building. En su salon o area. Despejen los pasillos. A spill in O''Neil''s lab. Responda OK o NEED (auxilio)."}},{"channel":"pa","content":{"language":"es","text":"¡Esperen! En su salón o área. Despejen los pasillos. A spill in O''Neil''s lab.","phrases":[{"text":"¡Esperen! En su salón o área. Despejen los pasillos.","recording":"hold"},{"text":"A spill in O''Neil''s lab.","optional":true}]}}]',1804010400000,1804017600000,'alerts',0,'',3,'released',0);
INSERT INTO messages VALUES (2,20,'webhook/signs/instructions','null','[{"channel":"webhook","content":{"language":"en","text":"{\"text\":\"Hold! Science Building. In your room or area. Clear the halls. A spill in O''Neil''s lab.\\nTest College http://127.0.0.1:38249/status\",\"mrkdwn\":false,\"link_names\":false,\"unfurl_links\":false,\"unfurl_media\":false}"}}]',1804010400000,1804017600000,'',0,'',1,'released',0);
INSERT INTO messages VALUES (3,10,'callout/1','null','[{"channel":"sms","content":{"language":"en","text":"Test College: EOC callout (full). A spill. You are called as Director. Report to Board Room now. Bring your ID, phone and charger. Reply 1 to accept (1 20 min gives an ETA) or 2 to decline."}},{"channel":"email","content":{"language":"en","text":"Test College: EOC callout (full). A spill. You are called as Director. Report to Board Room now. Bring your ID, phone and charger. Reply 1 to accept (1 20 min gives an ETA) or 2 to decline.\n\nAnswer, or check in and out, here:\n￼link￼\n","subject":"EOC callout: Director"}},{"channel":"voice","content":{"language":"en","text":"Test College: EOC callout (full). A spill. You are called as Director. Report to Board Room now. Bring your ID, phone and charger. Reply 1 to accept (1 20 min gives an ETA) or 2 to decline."}}]',1804010400000,1804012200000,'',0,'',2,'answered',0);
INSERT INTO messages VALUES (4,30,'instructions','null','[{"channel":"sms","content":{"language":"en","text":"Test College: Science Building: The Hold is released. All Clear."}},{"channel":"email","content":{"language":"en","text":"Science Building: The Hold is released. All Clear.\n\nTest College\n","subject":"Hold released: Science Building.","html":"\u003c!doctype html\u003e\n\u003chtml lang=\"en\"\u003e\n\u003chead\u003e\n\u003cmeta charset=\"utf-8\"\u003e\n\u003cmeta name=\"viewport\" content=\"width=device-width, initial-scale=1\"\u003e\n\u003c/head\u003e\n\u003cbody style=\"margin:0;padding:12px;background:#fff;color:#111;font:20px/1.4 Arial,Helvetica,sans-serif\"\u003e\n\u003cdiv dir=\"auto\" style=\"max-width:600px;margin:0 auto;overflow-wrap:anywhere;border:3px solid #166534\"\u003e\n\u003ch1 style=\"margin:0;padding:20px;font-size:30px;line-height:1.2;background:#166534;color:#fff\"\u003e\nHold released: Science Building.\n\u003c/h1\u003e\n\u003cp style=\"margin:20px\"\u003e\nScience Building: The Hold is released. All Clear.\n\u003c/p\u003e\n\u003cp style=\"margin:20px;font-size:16px;color:#555\"\u003e\nTest College\n\u003c/p\u003e\n\u003c/div\u003e\n\u003c/body\u003e\n\u003c/html\u003e\n"}},{"channel":"pa","content":{"language":"en","text":"The Hold is released. All Clear.","phrases":[{"text":"The Hold is released. All Clear.","recording":"release.hold"}]}},{"channel":"voice","content":{"language":"en","text":"Test College. Science Building: The Hold is released. All Clear."}},{"channel":"sms","content":{"language":"es","text":"Test College: Science Building: Fin de la orden de esperar. Todo despejado."}},{"channel":"email","content":{"language":"es","text":"Science Building: Fin de la orden de esperar. Todo despejado.\n\nTest College\n","subject":"Fin de la orden de Espera: Science Building.","html":"\u003c!doctype html\u003e\n\u003chtml lang=\"es\"\u003e\n\u003chead\u003e\n\u003cmeta charset=\"utf-8\"\u003e\n\u003cmeta name=\"viewport\" content=\"width=device-width, initial-scale=1\"\u003e\n\u003c/head\u003e\n\u003cbody style=\"margin:0;padding:12px;background:#fff;color:#111;font:20px/1.4 Arial,Helvetica,sans-serif\"\u003e\n\u003cdiv dir=\"auto\" style=\"max-width:600px;margin:0 auto;overflow-wrap:anywhere;border:3px solid #166534\"\u003e\n\u003ch1 style=\"margin:0;padding:20px;font-size:30px;line-height:1.2;background:#166534;color:#fff\"\u003e\nFin de la orden de Espera: Science Building.\n\u003c/h1\u003e\n\u003cp style=\"margin:20px\"\u003e\nScience Building: Fin de la orden de esperar. Todo despejado.\n\u003c/p\u003e\n\u003cp style=\"margin:20px;font-size:16px;color:#555\"\u003e\nTest College\n\u003c/p\u003e\n\u003c/div\u003e\n\u003c/body\u003e\n\u003c/html\u003e\n"}},{"channel":"pa","content":{"language":"es","text":"Fin de la orden de esperar. Todo despejado.","phrases":[{"text":"Fin de la orden de esperar. Todo despejado.","recording":"release.hold"}]}},{"channel":"voice","content":{"language":"es","text":"Test College. Science Building: Fin de la orden de esperar. Todo despejado."}}]',1804010400000,1804017600000,'alerts',0,'',5,'',0);
INSERT INTO messages VALUES (5,20,'webhook/signs/instructions','null','[{"channel":"webhook","content":{"language":"en","text":"{\"text\":\"Science Building: The Hold is released. All Clear.\\nTest College http://127.0.0.1:38249/status\",\"mrkdwn\":false,\"link_names\":false,\"unfurl_links\":false,\"unfurl_media\":false}"}}]',1804010400000,1804017600000,'',0,'',1,'',0);
INSERT INTO messages VALUES (6,10,'callout/1','null','[{"channel":"sms","content":{"language":"en","text":"Test College: The EOC is closed, and you are released. Thank you."}},{"channel":"email","content":{"language":"en","text":"Test College: The EOC is closed, and you are released. Thank you.\n","subject":"The EOC is closed"}},{"channel":"voice","content":{"language":"en","text":"Test College: The EOC is closed, and you are released. Thank you."}}]',1804010400000,1804014000000,'',0,'',2,'',0);
INSERT INTO messages VALUES (7,60,'','null','[{"channel":"sms","content":{"language":"en","text":"Test College: You will get emergency alerts for 24 hours. Rates may apply. Reply STOP to end them."}},{"channel":"sms","content":{"language":"es","text":"Test College: Le enviaremos alertas de emergencia por 24 horas. Puede haber cargos. Responda STOP para cancelar."}}]',1807466400000,1807467000000,'',0,'',1,'',0);
INSERT INTO messages VALUES (8,60,'','null','[{"channel":"email","content":{"language":"en","text":"This is not an alert.\n\nOpen this link within one hour to change how Test College reaches you in an emergency:\n\n￼link￼\n\nDo not forward it: whoever has it can change your settings. If you did not ask for it, ignore this email.\n","subject":"Test College: your link to emergency alert settings"}},{"channel":"email","content":{"language":"es","text":"Esto no es una alerta.\n\nAbra este enlace antes de una hora para cambiar cómo le avisa Test College en una emergencia:\n\n￼link￼\n\nNo lo reenvíe: quien lo tenga puede cambiar sus ajustes. Si no lo pidió, ignore este correo.\n","subject":"Test College: su enlace a los ajustes de alertas de emergencia"}}]',1807466400000,1807467000000,'',0,'',1,'',0);
INSERT INTO messages VALUES (9,20,'instructions','null','[{"channel":"sms","content":{"language":"en","text":"Test College: Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning. Reply OK or NEED. Staff: reply GREEN, RED or MEDICAL."}},{"channel":"email","content":{"language":"en","text":"Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning.\n\nTell us if you are safe:\n￼link￼\n\nTest College\n","subject":"Shelter! Main Campus.","html":"\u003c!doctype html\u003e\n\u003chtml lang=\"en\"\u003e\n\u003chead\u003e\n\u003cmeta charset=\"utf-8\"\u003e\n\u003cmeta name=\"viewport\" content=\"width=device-width, initial-scale=1\"\u003e\n\u003c/head\u003e\n\u003cbody style=\"margin:0;padding:12px;background:#fff;color:#111;font:20px/1.4 Arial,Helvetica,sans-serif\"\u003e\n\u003cdiv dir=\"auto\" style=\"max-width:600px;margin:0 auto;overflow-wrap:anywhere;border:3px solid #b45309\"\u003e\n\u003ch1 style=\"margin:0;padding:20px;font-size:30px;line-height:1.2;background:#b45309;color:#fff\"\u003e\nShelter! Main Campus.\n\u003c/h1\u003e\n\u003cp style=\"margin:20px\"\u003e\nShelter! Main Campus. For tornado. Go to the shelter area.\n\u003c/p\u003e\n\u003cp style=\"margin:20px\"\u003e\nTornado Warning.\n\u003c/p\u003e\n\u003cp style=\"margin:20px\"\u003e\n\u003ca href=\"￼link￼\" style=\"display:block;padding:14px;border-radius:6px;text-align:center;font-weight:bold;\nbackground:#b45309;color:#fff\"\u003e\nTell us if you are safe\n\u003c/a\u003e\n\u003c/p\u003e\n\u003cp style=\"margin:20px;font-size:16px;color:#555\"\u003e\nTest College\n\u003c/p\u003e\n\u003c/div\u003e\n\u003c/body\u003e\n\u003c/html\u003e\n"}},{"channel":"pa","content":{"language":"en","text":"Shelter! For tornado. Go to the shelter area. Tornado Warning.","phrases":[{"text":"Shelter! For tornado. Go to the shelter area.","recording":"shelter.tornado"},{"text":"Tornado Warning.","optional":true}]}},{"channel":"voice","content":{"language":"en","text":"Test College. Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning. Press 1 if you are safe, or 2 if you need help.","asks_for_key":true}},{"channel":"sms","content":{"language":"es","text":"Test College: ¡Busquen resguardo! Main Campus. Por tornado. Vayan al area de refugio. Tornado Warning. Responda OK/NEED, personal GREEN/RED/MEDICAL."}},{"channel":"email","content":{"language":"es","text":"¡Busquen resguardo! Main Campus. Por tornado. Vayan al área de refugio. Tornado Warning.\n\nDíganos si está a salvo:\n￼link￼\n\nTest College\n","subject":"¡Busquen resguardo! Main Campus.","html":"\u003c!doctype html\u003e\n\u003chtml lang=\"es\"\u003e\n\u003chead\u003e\n\u003cmeta charset=\"utf-8\"\u003e\n\u003cmeta name=\"viewport\" content=\"width=device-width, initial-scale=1\"\u003e\n\u003c/head\u003e\n\u003cbody style=\"margin:0;padding:12px;background:#fff;color:#111;font:20px/1.4 Arial,Helvetica,sans-serif\"\u003e\n\u003cdiv dir=\"auto\" style=\"max-width:600px;margin:0 auto;overflow-wrap:anywhere;border:3px solid #b45309\"\u003e\n\u003ch1 style=\"margin:0;padding:20px;font-size:30px;line-height:1.2;background:#b45309;color:#fff\"\u003e\n¡Busquen resguardo! Main Campus.\n\u003c/h1\u003e\n\u003cp style=\"margin:20px\"\u003e\n¡Busquen resguardo! Main Campus. Por tornado. Vayan al área de refugio.\n\u003c/p\u003e\n\u003cp style=\"margin:20px\"\u003e\nTornado Warning.\n\u003c/p\u003e\n\u003cp style=\"margin:20px\"\u003e\n\u003ca href=\"￼link￼\" style=\"display:block;padding:14px;border-radius:6px;text-align:center;font-weight:bold;\nbackground:#b45309;color:#fff\"\u003e\nDíganos si está a salvo\n\u003c/a\u003e\n\u003c/p\u003e\n\u003cp style=\"margin:20px;font-size:16px;color:#555\"\u003e\nTest College\n\u003c/p\u003e\n\u003c/div\u003e\n\u003c/body\u003e\n\u003c/html\u003e\n"}},{"channel":"pa","content":{"language":"es","text":"¡Busquen resguardo! Por tornado. Vayan al área de refugio. Tornado Warning.","phrases":[{"text":"¡Busquen resguardo! Por tornado. Vayan al área de refugio.","recording":"shelter.tornado"},{"text":"Tornado Warning.","optional":true}]}},{"channel":"voice","content":{"language":"es","text":"Test College. ¡Busquen resguardo! Main Campus. Por tornado. Vayan al área de refugio. Tornado Warning. Oprima 1 si está a salvo, o 2 si necesita ayuda.","asks_for_key":true}}]',1807466400000,1807473600000,'alerts',0,'',14,'',0);
INSERT INTO messages VALUES (10,20,'webhook/signs/instructions','null','[{"channel":"webhook","content":{"language":"en","text":"{\"text\":\"Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning.\\nTest College http://127.0.0.1:38249/status\",\"mrkdwn\":false,\"link_names\":false,\"unfurl_links\":false,\"unfurl_media\":false}"}}]',1807466400000,1807473600000,'',0,'',1,'',0);
INSERT INTO deliveries VALUES (30064771073,7,'sms','+18055550106','visitor-pfgs5g4vwv3a','en',0,'delivered',1,0,0,'','','','SM87f0be0ace8d4754000000000000000c',1807466400000,1807466400000);
INSERT INTO deliveries VALUES (34359738369,8,'email','dee@example.edu','dee','en',0,'sent',1,0,0,'','','','a5181957d28c0a011f790c1eb9d91ba7@example.edu',1807466400000,0);
INSERT INTO deliveries VALUES (38654705665,9,'pa','main#1','','en',0,'sent',1,0,0,'','','','',1807466400000,0);
INSERT INTO deliveries VALUES (38654705666,9,'pa','science#1','','en',0,'sent',1,0,0,'','','','',1807466400000,0);
INSERT INTO deliveries VALUES (38654705667,9,'pa','library#1','','en',0,'sent',1,0,0,'','','','',1807466400000,0);
INSERT INTO deliveries VALUES (38654705668,9,'sms','+18055550103','cy','en',0,'delivered',1,0,0,'','','','SM87f0be0ace8d4754000000000000000d',1807466400000,1807466400000);
INSERT INTO deliveries VALUES (38654705669,9,'email','cy@example.edu','cy','en',0,'sent',1,0,0,'','','','55cadaac709623295bae3fc834320cae@example.edu',1807466400000,0);
INSERT INTO deliveries VALUES (38654705670,9,'sms','+18055550104','dee','es',0,'delivered',1,0,0,'','','','SM87f0be0ace8d4754000000000000000f',1807466400000,1807466400000);
INSERT INTO deliveries VALUES (38654705671,9,'email','dee@example.edu','dee','es',0,'sent',1,0,0,'','','','a1fcda10e26e11b01372f684e8bc724f@example.edu',1807466400000,0);
INSERT INTO deliveries VALUES (38654705672,9,'sms','+18055550101','ana','en',0,'delivered',1,0,0,'','','','SM87f0be0ace8d4754000000000000000e',1807466400000,1807466400000);
INSERT INTO deliveries VALUES (38654705673,9,'email','ana@example.edu','ana','en',0,'sent',1,0,0,'','','','38498869688489894eeb558d96b278ea@example.edu',1807466400000,0);
INSERT INTO deliveries VALUES (38654705674,9,'sms','+18055550102','ben','es',0,'delivered',1,0,0,'','','','SM87f0be0ace8d47540000000000000010',1807466400000,1807466400000);
INSERT INTO deliveries VALUES (38654705675,9,'email','ben@example.edu','ben','es',0,'sent',1,0,0,'','','','f69bb8e955e2e5983f3396387c02fbca@example.edu',1807466400000,0);
INSERT INTO deliveries VALUES (38654705676,9,'sms','+18055550106','visitor-pfgs5g4vwv3a','en',0,'delivered',1,0,0,'','','','SM87f0be0ace8d47540000000000000011',1807466400000,1807466400000);
INSERT INTO deliveries VALUES (38654705678,9,'email','zed@example.edu','zed','en',1,'sent',1,0,0,'','','','ee384097a2d86d5ec07d6fc2f76941c7@example.edu',1807466400000,0);
INSERT INTO deliveries VALUES (42949672961,10,'webhook','signs','','en',0,'sent',1,0,0,'','','','',1807466400000,0);
INSERT INTO alerts VALUES (1,'released',0,'[{"action":"hold"}]','',0,0,'["science"]','["Science Building"]','["sms","pa"]','{"roster":1,"reach":"members","zones":["science"],"elsewhere":["valley"]}',2,'Hold! Science Building. In your room or area. Clear the halls. A spill in O''Neil''s lab.','test director',1804010400000,'test director',1804010400000,0);
INSERT INTO alerts VALUES (2,'active',0,'[{"action":"shelter","hazard":"tornado"}]','',0,0,'["main"]','["Main Campus"]','["sms","email","pa","voice"]','{"roster":1,"reach":"site","zones":["main","science","library"],"whole_site":true,"elsewhere":["valley"]}',6,'Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning.','CAP rule Tornado Warning',1807466400000,'',0,0);
INSERT INTO alert_zones VALUES (1,'science',0);
INSERT INTO alert_zones VALUES (2,'main',0);
INSERT INTO alert_zones VALUES (2,'science',0);
INSERT INTO alert_zones VALUES (2,'library',0);
INSERT INTO alert_messages VALUES (1,1,'original','Hold! Science Building. In your room or area. Clear the halls. A spill in O''Neil''s lab.','[{"language":"en","text":"Hold! Science Building. In your room or area. Clear the halls. A spill in O''Neil''s lab."},{"language":"es","text":"¡Esperen! Science Building. En su salón o área. Despejen los pasillos. A spill in O''Neil''s lab."}]','{"worded":["sms"],"audiences":[{"roster":1,"reach":"members","zones":["science"],"elsewhere":["valley"]}]}','979882e333ac3102c9f2c0cd5bff9970','test director',1804010400000);
INSERT INTO alert_messages VALUES (4,1,'release','Science Building: The Hold is released. All Clear.','[{"language":"en","text":"Science Building: The Hold is released. All Clear."},{"language":"es","text":"Science Building: Fin de la orden de esperar. Todo despejado."}]','{"had":[1],"worded":["sms","email","voice"],"audiences":[{"roster":1,"reach":"members","zones":["science"],"elsewhere":["valley"]}],"channels":["sms","pa"]}','ba4f2065b68bc9e5445aa7b76d3c17b5','test director',1804010400000);
INSERT INTO alert_messages VALUES (9,2,'original','Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning.','[{"language":"en","text":"Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning."},{"language":"es","text":"¡Busquen resguardo! Main Campus. Por tornado. Vayan al área de refugio. Tornado Warning."}]','{"worded":["sms","email","voice"],"audiences":[{"roster":1,"reach":"site","zones":["main","science","library"],"whole_site":true,"elsewhere":["valley"]}]}','','CAP rule Tornado Warning',1807466400000);
INSERT INTO replies VALUES (1,1804010400000,'sms','SM87f0be0ace8d47540000000000000003','+18055550101','["ana"]','OK','safe',0,'','',0);
INSERT INTO replies VALUES (2,1804010400000,'sms','SM87f0be0ace8d47540000000000000004','+18055550102','["ben"]','Necesito ayuda; ¿dónde está la salida?','help',1,'Pasamos su mensaje a la central. Llame al 911 si puede.','',0);
INSERT INTO replies VALUES (3,1804010400000,'sms','SM87f0be0ace8d47540000000000000006','+18055550101','["ana"]','1','callout',0,'You hold the post of Director. Report to Board Room, and text HERE when you arrive.','',0);
INSERT INTO replies VALUES (4,1807466400000,'sms','SM87f0be0ace8d4754000000000000000a','+18055550105','["val"]','STOP','stop',0,'','',0);
INSERT INTO replies VALUES (5,1807466400000,'sms','SM87f0be0ace8d4754000000000000000b','+18055550106','["zed"]','VISIT','join',0,'','',0);
INSERT INTO credits VALUES (1,'ana',1,1);
INSERT INTO credits VALUES (1,'ben',2,0);
INSERT INTO callouts VALUES (1,1804010400000,0,'{"id":1,"level":"full","reason":"A spill.","location":"Board Room","started_by":"test director","started_at":"2027-03-02T18:00:00Z","closed_by":"test director","closed_at":"2027-03-02T18:00:00Z","posts":[{"id":"director","title":"Director","search":{"line":[{"id":"ana","status":"accepted","round":1,"units":1},{"id":"ben","status":"not_called","round":0,"units":0},{"id":"cy","status":"not_called","round":0,"units":0}],"needed":1,"timeout":120000000000,"round":1,"round_began":"2027-03-02T18:00:00Z","code":"A","turn":{"message":3,"channel":"sms","ring_at":"2027-03-02T18:00:30Z"}},"tenures":[{"who":"ana","from":"2027-03-02T18:00:00Z","until":"2027-03-02T18:00:00Z"}]}],"briefing_due":"2027-03-02T20:00:00Z","codes_used":1}');
INSERT INTO callout_messages VALUES (3,1,'director','ana');
INSERT INTO callout_messages VALUES (6,1,'','');
INSERT INTO absences VALUES ('cy',0);
INSERT INTO alarms VALUES (1,'intake/offer/1','Shelter at Main Campus, Valley Center is asked for by CAP rule Tornado Warning and has NOT been sent. Accept or dismiss offer 1.',1807466400000,1807466400000,1,'',0);
INSERT INTO accounts VALUES ('root','Admin','admin','',0,'$argon2id$v=19$m=19456,t=2,p=1$T05LU1VRWkxKRVpSTlZTTVhEV0xTMkpFV0w$MK6y750KZDF6SrySkpTAA0N7iqiEPNy1mt8bmzkqX88','',0,1807466400000,'',0,'');
INSERT INTO sessions VALUES ('289e4ab44f86cd4f3f981aa9d64e84441421601d64fdbf1f52d660841479bef3','root',1807466400000,0);
INSERT INTO devices VALUES ('ddc64492e049b13731cb59d8ca737c19d091e424aa86e1113deb6ddc842ab321','root',1807466400000);
INSERT INTO template_versions VALUES ('reopening',1,'{"id":"reopening","texts":[{"language":"en","title":"Reopening","text":"We reopen {place} {when}."},{"language":"es","title":"Reapertura","text":"Abrimos {place}: {when}."}],"blanks":[{"name":"when","hint":"a day"}]}','','test director','',1807466400000,'waiting','',0,'');
INSERT INTO template_stamp VALUES ('ZPVUDXAU4T7BLNY4YDBAJ7M7KM');
INSERT INTO drafts VALUES (1,'scheduled',1808247600000,0,'31aa49ab8ac3ab05cc3c5b1b24f5253f','{"id":1,"state":"scheduled","request":{"advisory":true,"zones":["main"],"detail":"The pool is closed.","channels":["sms"]},"proof":{"text":"Advisory: Main Campus. The pool is closed.","versions":[{"channel":"sms","content":{"language":"en","text":"Test College: Advisory: Main Campus. The pool is closed."}},{"channel":"sms","content":{"language":"es","text":"Test College: Aviso: Main Campus. The pool is closed."}}],"zones":["main"],"places":["Main Campus"],"audience":{"roster":0,"reach":"site","zones":["main","science","library"],"whole_site":true,"elsewhere":["valley"]},"channels":["sms"],"drill":false,"send_at":"2027-04-20T19:00:00Z"},"due":"2027-04-20T19:00:00Z","drafted":{"by":"test director","at":"2027-04-11T18:00:00Z"},"approved":{"by":"test director","at":"2027-04-11T18:00:00Z"},"digest":"95f4de3554b88a279845304b4e82b3de"}');
INSERT INTO address_keys VALUES (3294068117340162);
INSERT INTO address_keys VALUES (849237389447528454);
INSERT INTO address_keys VALUES (1255283357093199875);
INSERT INTO address_keys VALUES (1485006932824555526);
INSERT INTO address_keys VALUES (1485006932824555527);
INSERT INTO address_keys VALUES (2736996221800415233);
INSERT INTO address_keys VALUES (3017848084655767556);
INSERT INTO address_keys VALUES (3362990831928606725);
INSERT INTO address_keys VALUES (3735199329229471746);
INSERT INTO address_keys VALUES (3866620071447101443);
INSERT INTO address_keys VALUES (3988985476416536580);
INSERT INTO address_keys VALUES (4231480326381109253);
INSERT INTO address_keys VALUES (4237487095842603009);
INSERT INTO choices VALUES ('dee','es','','null');
INSERT INTO roster_watch VALUES (1,1804010400000,'','',0);
INSERT INTO errands VALUES (30064771073,'join VISIT','sms','+18055550106','visitor-pfgs5g4vwv3a',1807466400000,5);
INSERT INTO errands VALUES (34359738369,'link','email','dee@example.edu','dee',1807466400000,5);
INSERT INTO evacuation_needs VALUES ('dee','A wheelchair');
INSERT INTO visits VALUES ('visitor-pfgs5g4vwv3a','+18055550106','VISIT',1807552800000);
INSERT INTO drills VALUES (1,'planned',1807639200000,1,0,0,1807466400000,1807466400000,'{"id":"1","state":"planned","secret":true,"kind":"fire","title":"Fire drill","zones":["main"],"announced":false,"site":"main","places":["Main Campus"],"minutes":30,"recurring":"1","planned_at":"2027-04-13T11:00:00-07:00","planned_by":"test director","uid":"GSMPSS5227WSEGQF5LTVPQ4BIQ","revision":0}','{"due":"2027-04-11T11:00:00-07:00","told":{"news":"reminder","at":"2027-04-11T11:00:00-07:00","revision":0,"for":"2027-04-13T11:00:00-07:00","check":"2027-04-11T11:00:00-07:00"},"withheld":[{"at":"2027-04-11T11:00:00-07:00","actor":"test director","event":"drill.planned","for":"2027-04-13T11:00:00-07:00"}]}');
INSERT INTO drills VALUES (2,'planned',1810058400000,1,0,0,1808848800000,0,'{"id":"2","state":"planned","secret":true,"kind":"fire","title":"Fire drill","zones":["main"],"announced":false,"site":"main","places":["Main Campus"],"minutes":30,"recurring":"1","planned_at":"2027-05-11T11:00:00-07:00","planned_by":"test director","uid":"WXN63O3HJX34ALFONDVTYZFAKG","revision":0}','{"due":"2027-04-27T11:00:00-07:00"}');
INSERT INTO recurring_drills VALUES (1,'0 11 * * TUE#2',0,1811829600000,'{"id":"0","state":"planned","secret":true,"kind":"fire","title":"Fire drill","zones":["main"],"announced":false,"site":"main","places":["Main Campus"],"minutes":30,"recurring":"1","planned_by":"test director","uid":"","revision":0}');
INSERT INTO drill_marks VALUES ('records began',1804010400000);
INSERT INTO calendar_feeds VALUES (1,'c9d68de358764874cb21e9234316d58c8445eadd0a72ac9e8730a107286e5a21','Facilities',0,'admin (command line)',1807466400000,0);
INSERT INTO corrective_actions VALUES (1,'incident/1','Label the valve.','cy','2027-12-31','test director',1807466400000,0,'',0,'');
INSERT INTO incidents VALUES (1,'2027-001','Hold, Science Building','["main"]','test director',1804010400000,1804010400000,'test director',1804010400000,'Nobody was hurt.');
INSERT INTO incidents VALUES (2,'2027-002','Shelter, Main Campus','["main"]','CAP rule Tornado Warning',1807466400000,1807466400000,'',0,'');
INSERT INTO incident_parts VALUES ('alert',1,1);
INSERT INTO incident_parts VALUES ('callout',1,1);
INSERT INTO incident_parts VALUES ('alert',2,2);
INSERT INTO general_messages VALUES (1,1,'{"number":1,"to":"Facilities","from":"test director","subject":"Vents","text":"Shut them.\nSay when.","at":"2027-03-02T18:00:00Z"}');
INSERT INTO message_totals VALUES (1,'{"progress":{"Listing":false,"Tallies":{"pa":{"Queued":0,"Sent":1,"Delivered":0,"Failed":0,"Cancelled":0},"sms":{"Queued":0,"Sent":0,"Delivered":2,"Failed":0,"Cancelled":0}},"Troubles":null},"paces":{"pa":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"sms":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]},"overall":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"pruned":true}');
INSERT INTO message_totals VALUES (2,'{"progress":{"Listing":false,"Tallies":{"webhook":{"Queued":0,"Sent":1,"Delivered":0,"Failed":0,"Cancelled":0}},"Troubles":null},"paces":{"webhook":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]},"overall":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"pruned":true}');
INSERT INTO message_totals VALUES (3,'{"progress":{"Listing":false,"Tallies":{"email":{"Queued":0,"Sent":1,"Delivered":0,"Failed":0,"Cancelled":0},"sms":{"Queued":0,"Sent":0,"Delivered":1,"Failed":0,"Cancelled":0}},"Troubles":null},"paces":{"email":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"sms":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]},"overall":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"pruned":true}');
INSERT INTO message_totals VALUES (4,'{"progress":{"Listing":false,"Tallies":{"pa":{"Queued":0,"Sent":1,"Delivered":0,"Failed":0,"Cancelled":0},"sms":{"Queued":0,"Sent":0,"Delivered":2,"Failed":0,"Cancelled":0}},"Troubles":null},"paces":{"pa":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"sms":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]},"overall":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"pruned":true}');
INSERT INTO message_totals VALUES (5,'{"progress":{"Listing":false,"Tallies":{"webhook":{"Queued":0,"Sent":1,"Delivered":0,"Failed":0,"Cancelled":0}},"Troubles":null},"paces":{"webhook":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]},"overall":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"pruned":true}');
INSERT INTO message_totals VALUES (6,'{"progress":{"Listing":false,"Tallies":{"email":{"Queued":0,"Sent":1,"Delivered":0,"Failed":0,"Cancelled":0},"sms":{"Queued":0,"Sent":0,"Delivered":1,"Failed":0,"Cancelled":0}},"Troubles":null},"paces":{"email":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"sms":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]},"overall":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"pruned":true}');
INSERT INTO alert_reach VALUES (1,'{"everyone":{"zone":"","people":2,"reached":2,"acknowledged":1},"zones":[{"zone":"science","people":2,"reached":2,"acknowledged":1}]}');
INSERT INTO arrivals VALUES (1,1807466400000,'CAP rule Tornado Warning','sent','Sent as alert 2.','Actual Alert from weather.example.org, sent 2027-04-11T18:00:00Z, by way of test director
Identifier: t1
Tornado Warning
Area: Example County','["main"]',2,0);
INSERT INTO arrivals VALUES (2,1807466400000,'CAP rule Tornado Warning','joined','This updates arrival 1, so nothing more was sent.','Actual Update from weather.example.org, sent 2027-04-11T18:00:01Z, by way of test director
Identifier: t2
Tornado Warning
Area: Example County','["main"]',2,0);
INSERT INTO arrivals VALUES (3,1807466400000,'CAP rule Tornado Warning','offered','Shelter at Main Campus, Valley Center is offer 1. Its sender did not mark it as public.','Actual Alert from weather.example.org, sent 2027-04-11T18:00:00Z, by way of test director
Identifier: u1
Tornado Warning
Area: Example County','["main","valley"]',0,1);
INSERT INTO offers VALUES (1,'open','CAP rule Tornado Warning','Shelter at Main Campus, Valley Center','Its sender did not mark it as public.','{"chain":[{"action":"shelter","hazard":"tornado"}],"zones":["main","valley"],"detail":"Tornado Warning."}',1807466400000,1807468200000,'',0);
INSERT INTO cap_seen VALUES ('weather.example.org','t1',1807466400000,1815245100000);
INSERT INTO cap_seen VALUES ('weather.example.org','t2',1807466401000,1815245101000);
INSERT INTO cap_seen VALUES ('weather.example.org','u1',1807466400000,1815245100000);
INSERT INTO cap_overtaken VALUES ('t1',1807466400000,1807466401000,0,1815245101000);
INSERT INTO cap_responses VALUES ('weather.example.org','t1',1807466400000,1,'shelter/tornado/',1815245100000);
INSERT INTO cap_responses VALUES ('weather.example.org','t2',1807466401000,1,'shelter/tornado/',1815245101000);
INSERT INTO cap_responses VALUES ('weather.example.org','u1',1807466400000,3,'shelter/tornado/',1815245100000);
INSERT INTO bulletins VALUES (1,'20270302T180000Z-1',1,1804010400000,'["science"]','["127.0.0.1,20270302T180000Z-1,2027-03-02T10:00:00-08:00"]','[{"language":"en","title":"Hold! Science Building. In your room or area. Clear the halls. A spill in O''Neil''s lab.","summary":"Hold! Science Building. In your room or area. Clear the halls. A spill in O''Neil''s lab."},{"language":"es","title":"¡Esperen! Science Building. En su salón o área. Despejen los pasillos. A spill in O''Neil''s lab.","summary":"¡Esperen! Science Building. En su salón o área. Despejen los pasillos. A spill in O''Neil''s lab."}]','<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>20270302T180000Z-1</identifier>
  <sender>127.0.0.1</sender>
  <sent>2027-03-02T10:00:00-08:00</sent>
  <status>Actual</status>
  <msgType>Alert</msgType>
  <scope>Public</scope>
  <incidents>1</incidents>
  <info>
    <language>en-US</language>
    <category>Safety</category>
    <event>Hold</event>
    <responseType>Execute</responseType>
    <urgency>Immediate</urgency>
    <severity>Minor</severity>
    <certainty>Observed</certainty>
    <eventCode>
      <valueName>SRP</valueName>
      <value>hold</value>
    </eventCode>
    <expires>2028-03-02T10:00:00-08:00</expires>
    <senderName>Test College</senderName>
    <headline>Hold! Science Building. In your room or area. Clear the halls. A spill in O&#39;Neil&#39;s lab.</headline>
    <description>Hold! Science Building. In your room or area. Clear the halls. A spill in O&#39;Neil&#39;s lab.</description>
    <instruction>Hold! Science Building. In your room or area. Clear the halls. A spill in O&#39;Neil&#39;s lab.</instruction>
    <web>http://127.0.0.1:38249/status</web>
    <area>
      <areaDesc>Science Building</areaDesc>
      <circle>34.944,-120.421 0.5</circle>
      <geocode>
        <valueName>zone</valueName>
        <value>science</value>
      </geocode>
    </area>
  </info>
  <info>
    <language>es</language>
    <category>Safety</category>
    <event>Espera</event>
    <responseType>Execute</responseType>
    <urgency>Immediate</urgency>
    <severity>Minor</severity>
    <certainty>Observed</certainty>
    <eventCode>
      <valueName>SRP</valueName>
      <value>hold</value>
    </eventCode>
    <expires>2028-03-02T10:00:00-08:00</expires>
    <senderName>Test College</senderName>
    <headline>¡Esperen! Science Building. En su salón o área. Despejen los pasillos. A spill in O&#39;Neil&#39;s lab.</headline>
    <description>¡Esperen! Science Building. En su salón o área. Despejen los pasillos. A spill in O&#39;Neil&#39;s lab.</description>
    <instruction>¡Esperen! Science Building. En su salón o área. Despejen los pasillos. A spill in O&#39;Neil&#39;s lab.</instruction>
    <web>http://127.0.0.1:38249/status</web>
    <area>
      <areaDesc>Science Building</areaDesc>
      <circle>34.944,-120.421 0.5</circle>
      <geocode>
        <valueName>zone</valueName>
        <value>science</value>
      </geocode>
    </area>
  </info>
</alert>
',1);
INSERT INTO bulletins VALUES (2,'20270302T180000Z-2',1,1804010400000,'["science"]','["127.0.0.1,20270302T180000Z-1,2027-03-02T10:00:00-08:00","127.0.0.1,20270302T180000Z-2,2027-03-02T10:00:00-08:00"]','[{"language":"en","title":"Science Building: The Hold is released. All Clear.","summary":"Science Building: The Hold is released. All Clear."},{"language":"es","title":"Science Building: Fin de la orden de esperar. Todo despejado.","summary":"Science Building: Fin de la orden de esperar. Todo despejado."}]','<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>20270302T180000Z-2</identifier>
  <sender>127.0.0.1</sender>
  <sent>2027-03-02T10:00:00-08:00</sent>
  <status>Actual</status>
  <msgType>Update</msgType>
  <scope>Public</scope>
  <references>127.0.0.1,20270302T180000Z-1,2027-03-02T10:00:00-08:00</references>
  <incidents>1</incidents>
  <info>
    <language>en-US</language>
    <category>Safety</category>
    <event>All Clear</event>
    <responseType>AllClear</responseType>
    <urgency>Past</urgency>
    <severity>Minor</severity>
    <certainty>Observed</certainty>
    <expires>2027-03-02T14:00:00-08:00</expires>
    <senderName>Test College</senderName>
    <headline>Science Building: The Hold is released. All Clear.</headline>
    <description>Science Building: The Hold is released. All Clear.</description>
    <instruction>Science Building: The Hold is released. All Clear.</instruction>
    <web>http://127.0.0.1:38249/status</web>
    <area>
      <areaDesc>Science Building</areaDesc>
      <circle>34.944,-120.421 0.5</circle>
      <geocode>
        <valueName>zone</valueName>
        <value>science</value>
      </geocode>
    </area>
  </info>
  <info>
    <language>es</language>
    <category>Safety</category>
    <event>Todo despejado</event>
    <responseType>AllClear</responseType>
    <urgency>Past</urgency>
    <severity>Minor</severity>
    <certainty>Observed</certainty>
    <expires>2027-03-02T14:00:00-08:00</expires>
    <senderName>Test College</senderName>
    <headline>Science Building: Fin de la orden de esperar. Todo despejado.</headline>
    <description>Science Building: Fin de la orden de esperar. Todo despejado.</description>
    <instruction>Science Building: Fin de la orden de esperar. Todo despejado.</instruction>
    <web>http://127.0.0.1:38249/status</web>
    <area>
      <areaDesc>Science Building</areaDesc>
      <circle>34.944,-120.421 0.5</circle>
      <geocode>
        <valueName>zone</valueName>
        <value>science</value>
      </geocode>
    </area>
  </info>
</alert>
',0);
INSERT INTO bulletins VALUES (3,'20270411T180000Z-3',2,1807466400000,'["library","main","science"]','["127.0.0.1,20270411T180000Z-3,2027-04-11T11:00:00-07:00"]','[{"language":"en","title":"Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning.","summary":"Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning."},{"language":"es","title":"¡Busquen resguardo! Main Campus. Por tornado. Vayan al área de refugio. Tornado Warning.","summary":"¡Busquen resguardo! Main Campus. Por tornado. Vayan al área de refugio. Tornado Warning."}]','<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>20270411T180000Z-3</identifier>
  <sender>127.0.0.1</sender>
  <sent>2027-04-11T11:00:00-07:00</sent>
  <status>Actual</status>
  <msgType>Alert</msgType>
  <scope>Public</scope>
  <incidents>2</incidents>
  <info>
    <language>en-US</language>
    <category>Safety</category>
    <event>Shelter</event>
    <responseType>Shelter</responseType>
    <urgency>Immediate</urgency>
    <severity>Extreme</severity>
    <certainty>Observed</certainty>
    <eventCode>
      <valueName>SRP</valueName>
      <value>shelter</value>
    </eventCode>
    <expires>2028-04-11T11:00:00-07:00</expires>
    <senderName>Test College</senderName>
    <headline>Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning.</headline>
    <description>Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning.</description>
    <instruction>Shelter! Main Campus. For tornado. Go to the shelter area. Tornado Warning.</instruction>
    <web>http://127.0.0.1:38249/status</web>
    <area>
      <areaDesc>Main Campus</areaDesc>
      <circle>34.944,-120.421 0.5</circle>
      <geocode>
        <valueName>zone</valueName>
        <value>library</value>
      </geocode>
      <geocode>
        <valueName>zone</valueName>
        <value>main</value>
      </geocode>
      <geocode>
        <valueName>zone</valueName>
        <value>science</value>
      </geocode>
    </area>
  </info>
  <info>
    <language>es</language>
    <category>Safety</category>
    <event>Resguardo</event>
    <responseType>Shelter</responseType>
    <urgency>Immediate</urgency>
    <severity>Extreme</severity>
    <certainty>Observed</certainty>
    <eventCode>
      <valueName>SRP</valueName>
      <value>shelter</value>
    </eventCode>
    <expires>2028-04-11T11:00:00-07:00</expires>
    <senderName>Test College</senderName>
    <headline>¡Busquen resguardo! Main Campus. Por tornado. Vayan al área de refugio. Tornado Warning.</headline>
    <description>¡Busquen resguardo! Main Campus. Por tornado. Vayan al área de refugio. Tornado Warning.</description>
    <instruction>¡Busquen resguardo! Main Campus. Por tornado. Vayan al área de refugio. Tornado Warning.</instruction>
    <web>http://127.0.0.1:38249/status</web>
    <area>
      <areaDesc>Main Campus</areaDesc>
      <circle>34.944,-120.421 0.5</circle>
      <geocode>
        <valueName>zone</valueName>
        <value>library</value>
      </geocode>
      <geocode>
        <valueName>zone</valueName>
        <value>main</value>
      </geocode>
      <geocode>
        <valueName>zone</valueName>
        <value>science</value>
      </geocode>
    </area>
  </info>
</alert>
',0);
INSERT INTO webhook_posts VALUES (10,'signs',2,0,0,1807466430000,0);
INSERT INTO feed_health VALUES ('bureau','{"name":"bureau","last_read":"2027-04-11T18:00:00Z","next_poll":"2027-04-11T18:00:30Z","stale":false}');
COMMIT;
