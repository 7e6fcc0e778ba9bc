package compat

import (
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

// These are the concurrency and connections in site.toml.
const textsAtOnce, mailsAtOnce = 4, 2

// killInMidSend leaves an alert with deliveries in each state: recorded, only in the side files, in flight, and queued.
func (r *recorder) killInMidSend(daemon sitetest.Process, e engine) {
	r.Alert = unsentAlert{Path: apiPrefix + "/alerts/7", Words: "An intruder is inside."}
	texts, mails := r.twilio.Hold(twiliosim.BeforeAccepting), r.smtp.Hold(smtpsim.BeforeAccepting)
	// Once every slot is held again, the outcome of each earlier send is durable.
	awaitHeld := func() {
		must(r.t, texts.Wait(r.ctx, textsAtOnce))
		must(r.t, mails.Wait(r.ctx, mailsAtOnce))
	}
	sendOneRound := func() {
		heldTexts, heldMails := texts, mails
		texts, mails = r.twilio.Hold(twiliosim.BeforeAccepting), r.smtp.Hold(smtpsim.BeforeAccepting)
		heldTexts.Release()
		heldMails.Release()
		awaitHeld()
	}
	issue := r.apiPost(request{
		Path: "/alerts", Key: "lockdown", Body: `{"action": "lockdown", "zones": ["science"], "detail": "` + r.Alert.Words + `"}`,
	})
	r.keyed = append(r.keyed, issue)
	r.succeed(issue)
	awaitHeld()
	for range 5 {
		sendOneRound()
	}
	must(r.t, r.twilio.WaitCallbacks(r.ctx))
	r.keepAnswers()

	if e == sqlite {
		// While another program holds the write lock, outcomes get no further than the side files.
		r.twilio.SetCallbacks(twiliosim.CallbacksOff)
		conn, err := r.database.Conn(r.ctx)
		must(r.t, err)
		r.t.Cleanup(func() { conn.Close() }) // the lock also keeps the files as they are while they are copied
		_, err = conn.ExecContext(r.ctx, "BEGIN IMMEDIATE")
		must(r.t, err)
		sendOneRound()
		sendOneRound()
	}
	daemon.Kill()
	r.KilledAt = time.Now().UTC()
	r.noteWhoIsWaiting()
}

func (r *recorder) noteWhoIsWaiting() {
	reached := r.received(r.Alert.Words)
	for n := range students {
		phone, email := studentAddresses(n)
		r.Alert.Waiting = append(r.Alert.Waiting, phone, email)
	}
	r.Alert.Waiting = slices.DeleteFunc(r.Alert.Waiting, func(to string) bool { return slices.Contains(reached, to) })
	if len(reached)+len(r.Alert.Waiting) != 2*students {
		r.t.Fatalf("the alert reached somebody twice, or somebody who is not a student: %s", reached)
	}
	path := r.linkIn(r.awaitMail(reached[len(reached)-1], r.Alert.Words), "/r/")
	r.Alert.Acknowledge = request{Method: http.MethodPost, Path: path, Body: "answer=safe"}
}

var (
	// sessionLine matches what ties a dump to psql, to one schema or to one version of PostgreSQL.
	sessionLine = regexp.MustCompile(`(?m)^(\\(un)?restrict .*|SET \w+ = .*;|SELECT pg_catalog\.set_config.*|CREATE SCHEMA .*)\n`)
	hostName    = regexp.MustCompile(`'[^']*(, process \d+')`)
)

func (r *recorder) saveDatabase(to release, e engine) {
	if e == sqlite {
		for _, suffix := range sqliteSuffixes {
			content := readFile(r.t, filepath.Join(r.folder, sqliteFile+suffix))
			if len(content) == 0 {
				r.t.Fatalf("the kill left %s empty: record again", sqliteFile+suffix)
			}
			to.write(e.file(sqliteFile+suffix+".gz"), content)
		}
		return
	}
	address, err := url.Parse(r.address)
	must(r.t, err)
	schema := address.Query().Get("search_path")
	address.RawQuery = "sslmode=disable"
	dump := mustOutput(r.t, exec.Command(testenv.Program(r.t, "pg_dump"),
		"--inserts", "--no-owner", "--no-privileges", "--schema", schema, address.String()))
	dump = sessionLine.ReplaceAllString(strings.ReplaceAll(dump, schema+".", "")+"\n", "")
	to.write(e.file(dumpFile), []byte(hostName.ReplaceAllString(dump, "'recorder$1")))
}
