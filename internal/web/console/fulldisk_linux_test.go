package console_test

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

// smallDisk runs the test again in a mount namespace of its own, and there returns a folder with little room.
func smallDisk(t *testing.T) (folder string, inside bool) {
	const variable = "TOCSIN_TEST_SMALL_DISK"
	if folder := os.Getenv(variable); folder != "" {
		return folder, true
	}
	unshare, folder := testenv.Program(t, "unshare"), t.TempDir()
	mounted := func(command ...string) *exec.Cmd {
		tmpl := []string{"-rm", "sh", "-c", `mount -t tmpfs -o size=64m tmpfs "$0" && exec "$@"`, folder}
		return exec.Command(unshare, append(tmpl, command...)...)
	}
	if mounted("true").Run() != nil {
		t.Skip("this user may not make a mount namespace")
	}
	again := mounted(os.Args[0], "-test.v", "-test.timeout=3m", "-test.run=^"+t.Name()+"$")
	again.Env = append(os.Environ(), variable+"="+folder, "GORACE=atexit_sleep_ms=0")
	if output, err := again.CombinedOutput(); err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()) {
		t.Errorf("%v\n%s", err, output)
	}
	return "", false
}

// fillDisk takes all the room that is left, as a runaway log would.
func fillDisk(s *sitetest.Site, filler string) {
	s.T.Helper()
	file, err := os.OpenFile(filler, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	s.Must(err)
	defer file.Close()
	for block := make([]byte, 64<<10); err == nil; {
		_, err = file.Write(block)
	}
	if !errors.Is(err, syscall.ENOSPC) {
		s.T.Fatalf("filling the disk gave %v", err)
	}
}

// fillDatabaseFiles writes until a write fails. SQLite reuses its write-ahead log, so on a full disk some writes still succeed.
func fillDatabaseFiles(s *sitetest.Site) {
	s.T.Helper()
	write := func(statement string) error {
		return s.DB.Write(s.Context(), db.Progress, func(tx *db.Tx) error { return tx.Exec(statement) })
	}
	err := write(`CREATE TABLE filler (bytes BLOB)`)
	for err == nil {
		err = write(`INSERT INTO filler VALUES (zeroblob(1000))`)
	}
	if !s.DB.DiskFull() {
		s.T.Fatalf("filling the database gave %v", err)
	}
}

func TestTheReserveCarriesALockdownAndItsReleaseOnAFullDisk(t *testing.T) {
	t.Parallel()
	folder, inside := smallDisk(t)
	if !inside {
		return
	}
	const size = 500
	options := sitetest.Options{
		Database: filepath.Join(folder, "tocsin.db"),
		Sections: "[eoc]\nlocation = 'Board Room'\n[[eoc.positions]]\nid = 'director'\ntitle = 'EOC Director'\nline = ['p2']",
	}
	for n := range size {
		options.People = append(options.People, sitetest.Person(fmt.Sprint("p", n), n, "main"))
	}
	s := sitetest.Start(t, options)
	director, filler := s.As(auth.Director), filepath.Join(folder, "filler")
	full := s.DB.Reserve().Bytes
	alarmed := func() bool { return strings.Contains(director.Get("/alarms").Body, "using its reserve") }

	s.RestartWith(func() { fillDisk(s, filler) })
	if !alarmed() {
		t.Error("there is no alarm")
	}
	fillDisk(s, filler)
	director.Post("/alerts", `{"advisory": true, "detail": "Lot closed.", "zones": ["main"]}`).
		Expect(http.StatusInsufficientStorage, "NOT", "kept for live actions")
	director.Post("/alerts", `{"action": "hold", "zones": ["main"], "drill": true}`).Expect(http.StatusInsufficientStorage)
	if err := college.Enroll(s.Context(), s.Config, options.People[:size-1]); usererr.ReasonOf(err) != usererr.DiskFull {
		t.Errorf("an import gave %v", err)
	}
	signedIn(s, auth.Dispatch).open("/").expectText("using its reserve")
	s.Fetch("/readyz", "").Expect(http.StatusOK)

	fillDisk(s, filler)
	alert := director.Issue(`{"action": "lockdown", "zones": ["main"]}`)
	s.WaitIdle()
	fillDisk(s, filler)
	s.Reply("p1", "NEED")
	director.Post("/callouts", `{"level": "full", "reason": "Intruder"}`).Expect(http.StatusCreated)
	s.LastText("p2", "EOC Director")
	status := director.Status(alert)
	d := status.Deliveries
	if d.SMS.Delivered != size || d.Email.Sent != size || d.PA.Sent+d.PA.Delivered != 3 || status.NeedsHelp != 1 {
		t.Errorf("the alert's status is %+v", status)
	}
	fillDisk(s, filler)
	director.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	s.WaitIdle()
	if d := director.Status(alert).FollowUps[0].Deliveries; d.SMS.Delivered != size || d.Email.Sent != size {
		t.Errorf("the release's deliveries are %+v", d)
	}
	s.NotContains(s.Logged(), "nothing can be recorded")
	if used := full - s.DB.Reserve().Bytes; used > full/2 {
		t.Errorf("the reserve has given up %d of its %d bytes", used, full)
	}

	s.Must(os.Remove(filler))
	s.WaitUntil("the alarm clears", func() bool { return !alarmed() })
	s.WaitUntil("the reserve is whole again", func() bool { return s.DB.Reserve().Bytes == full })
	director.Issue(`{"advisory": true, "detail": "Lot closed.", "zones": ["valley"]}`)
}

func TestAFullDiskWithNoReserveLeftIsNamedEverywhereAndLosesNothing(t *testing.T) {
	t.Parallel()
	folder, inside := smallDisk(t)
	if !inside {
		return
	}
	const size, full = 200, "disk is full"
	options := sitetest.Options{Database: filepath.Join(folder, "tocsin.db")}
	for n := range size {
		options.People = append(options.People, sitetest.Person(fmt.Sprint("p", n), n, "main"))
	}
	s := sitetest.Start(t, options)
	apiUser, dispatch := s.As(auth.Dispatch), signedIn(s, auth.Dispatch)
	dispatch.open("/live/evacuate/confirm?zone=valley")

	// The disk fills in mid-alert, with texts taken and not yet recorded.
	hold := s.Carrier.Hold(twiliosim.AfterAccepting)
	alert := apiUser.Issue(`{"action": "lockdown", "zones": ["main"], "channels": ["sms", "email"]}`)
	s.Must(hold.Wait(s.Context(), 4))
	filler := filepath.Join(folder, "filler")
	// A link to nowhere keeps the reserve from being made again.
	s.Must(errors.Join(os.Remove(options.Database+"-reserve"), os.Symlink("no/such/folder", options.Database+"-reserve")))
	fillDisk(s, filler)
	fillDatabaseFiles(s)
	hold.Release()

	apiUser.Post("/alerts", `{"action": "hold", "zones": ["valley"]}`).Expect(http.StatusInsufficientStorage, "NOT", full)
	apiUser.Get(alert).Expect(http.StatusOK)
	dispatch.submit("send", "zone", "valley", "destination", "Lot 5").
		expectStatus(http.StatusInsufficientStorage, "NOT", full)
	dispatch.open("/").expectText("Disk full", "NOTHING can be sent", "Lockdown")
	s.Contains(s.Logged(), full)
	if _, err := s.Carrier.Reply(s.Context(), s.Phone("p1"), sitetest.Number, "NEED"); err == nil {
		t.Error("Twilio was told that a reply was stored")
	}

	s.Must(os.Remove(filler))
	for d := apiUser.Status(alert).Deliveries; d.SMS.Queued+d.Email.Queued > 0; d = apiUser.Status(alert).Deliveries {
		s.Time.Advance(100 * time.Millisecond)
	}
	s.WaitIdle()
	if texts, mails := len(s.Carrier.Texts()), s.Relay.Accepted(); texts != size || mails != size {
		t.Errorf("%d people got %d texts and %d mails", size, texts, mails)
	}
	for _, person := range options.People {
		s.ExpectText(person.ID, 1, "Lockdown")
	}
	s.Restart(0)
	verdict, err := db.One[string](s.DB, `PRAGMA integrity_check`)
	if alerts, _ := db.One[int](s.DB, `SELECT COUNT(*) FROM alerts`); verdict != "ok" || alerts != 1 {
		t.Errorf("the database holds %d alerts, and its check says %q, %v", alerts, verdict, err)
	}
	apiUser.Issue(`{"action": "hold", "zones": ["valley"]}`)
}
