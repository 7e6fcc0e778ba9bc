package alerts_test

import (
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const everyMinute = "[paging]\nrepeat_every = \"1m\"\n"

// A pagingFixture is a test site that checks what its speakers announce.
type pagingFixture struct {
	*sitetest.Site
	director  sitetest.Client
	pagesSeen int
}

func startPagingFixture(t *testing.T, options sitetest.Options) *pagingFixture {
	site := sitetest.Start(t, options)
	return &pagingFixture{Site: site, director: site.As(auth.Director)}
}

// advanceOneMinute also makes sure that any repeat then due is queued, by the daemon's repeater or by this one.
func (c *pagingFixture) advanceOneMinute() {
	c.Advance(time.Minute)
	_, err := alerts.NewRepeater(c.Alerts).Tick(c.Context())
	c.Must(err)
}

// expectPages checks everything announced since the last call. Each page is given by its zone and first words.
func (c *pagingFixture) expectPages(pages ...string) (texts string) {
	c.T.Helper()
	c.WaitIdle()
	var got []string
	for _, a := range c.PA.Announcements()[c.pagesSeen:] {
		got = append(got, a.Zone+": "+a.Text)
	}
	c.pagesSeen += len(got)
	slices.Sort(got)
	slices.Sort(pages)
	if !slices.EqualFunc(got, pages, strings.HasPrefix) {
		c.T.Fatalf("the speakers said %q, want %q", got, pages)
	}
	return strings.Join(got, "\n")
}

// deadSpeaker returns the settings of one more speaker in a zone, which hangs up on every request.
func deadSpeaker(t *testing.T, zone string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			conn.Close()
		}
	}()
	return fmt.Sprintf("[[pa]]\nzone = %q\nkind = \"axis\"\naddress = \"http://%s\"\nusername = \"a\"\npassword = \"b\"\n",
		zone, listener.Addr())
}

func (c *pagingFixture) pendingFor(speaker string) int {
	n, err := db.One[int](c.DB, `SELECT COUNT(*) FROM deliveries WHERE address = ? AND state IN ('queued', 'sending')`, speaker)
	c.Must(err)
	return n
}

func TestAnActionRepeatsAcrossRestartsUntilItIsReleased(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{Sections: everyMinute})
	alert := c.director.Issue(`{"action": "secure", "zones": ["science"], "detail": "Police are nearby."}`)
	c.expectPages("science: Secure!")
	c.Advance(59 * time.Second)
	c.expectPages()
	c.Advance(time.Second)
	_, err := c.PA.Wait(c.Context(), 2) // queued by the daemon's own repeater
	c.Must(err)
	c.Contains(c.expectPages("science: Secure!"), "Police are nearby.")

	c.Restart(10 * time.Minute)
	_, err = c.PA.Wait(c.Context(), 3)
	c.Must(err)
	c.expectPages("science: Secure!") // once, and not for each minute missed
	c.ExpectTexts("ana", "Secure!")
	if status := c.director.Status(alert); len(status.FollowUps) > 0 {
		t.Errorf("repeats are listed as follow-ups: %+v", status.FollowUps)
	}

	c.director.Post(alert+"/updates", `{"detail": "Police have moved on."}`).Expect(http.StatusCreated)
	c.expectPages("science: ")
	c.advanceOneMinute()
	c.NotContains(c.expectPages("science: Secure!"), "nearby")

	c.director.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	c.expectPages("science: The Secure is released")
	c.advanceOneMinute()
	c.expectPages()
}

func TestARepeatLeavesOutADestinationThatAnUpdateMayHaveChanged(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{Sections: everyMinute + `languages = ["en", "es"]`})
	alert := c.director.Issue(`{"action": "evacuate", "zones": ["science"], "destination": "Lot 2"}`)
	c.expectPages("science: Evacuate! To Lot 2.", "science: ¡Evacuen! Destino: Lot 2.")
	c.director.Post(alert+"/updates", `{"detail": "Go to the stadium."}`).Expect(http.StatusCreated)
	c.expectPages("science: Evacuate update", "science: Actualización")
	c.advanceOneMinute()
	c.NotContains(c.expectPages("science: Evacuate!", "science: ¡Evacuen!"), "Lot 2")
}

func TestNothingRepeatsUnlessItIsSet(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{})
	c.director.Issue(`{"action": "secure", "zones": ["science"]}`)
	c.Advance(5 * time.Minute)
	c.Restart(0)
	c.expectPages("science: Secure!")
}

func TestAnActionRepeatsOnlyWhereItIsStillInForce(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{Sections: everyMinute})
	c.director.Issue(`{"action": "secure", "zones": ["main"]}`)
	c.director.Issue(`{"action": "hold", "zones": ["valley"], "channels": ["sms"]}`)
	c.expectPages("main: Secure!", "science: Secure!", "library: Secure!")
	mistake := c.director.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	c.expectPages("science: Lockdown!")
	c.advanceOneMinute()
	c.expectPages("main: Secure!", "library: Secure!", "science: Lockdown!")

	c.Advance(50 * time.Second)
	c.director.Post(mistake+"/retract", `{}`).Expect(http.StatusOK)
	c.Contains(c.expectPages("science: "), "Secure")
	c.advanceOneMinute()
	c.expectPages("main: Secure!", "library: Secure!", "science: Secure!")
}

func TestRepeatsDoNotPileUpBehindADeadSpeaker(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{Sections: everyMinute + deadSpeaker(t, "science")})
	c.director.Issue(`{"action": "secure", "zones": ["main"]}`)
	c.expectPages("main: Secure!", "science: Secure!", "library: Secure!")
	for range 12 { // for longer than a page other than a live action's own would wait
		c.advanceOneMinute()
		c.expectPages("main: Secure!", "science: Secure!", "library: Secure!")
		if n := c.pendingFor("science#2"); n > 1 {
			t.Fatalf("%d pages are waiting", n)
		}
	}
	if c.pendingFor("science#2") != 1 {
		t.Fatal("the speaker would say nothing if it came back")
	}
	c.director.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	c.advanceOneMinute()
	if n := c.pendingFor("science#2"); n != 1 {
		t.Fatalf("%d pages are waiting, want only the Lockdown", n)
	}
}

func TestSharedEquipmentNeverRepeatsOverANewerInstruction(t *testing.T) {
	science := deadSpeaker(t, "science")
	c := startPagingFixture(t, sitetest.Options{Sections: everyMinute + science + strings.Replace(science, "science", "library", 1)})
	c.director.Issue(`{"action": "secure", "zones": ["library"]}`)
	c.director.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	for range 12 {
		c.advanceOneMinute()
	}
	c.WaitIdle()
	if library, science := c.pendingFor("library#2"), c.pendingFor("science#2"); library != 0 || science != 1 {
		t.Errorf("the device is owed %d of the Secure and %d of the Lockdown", library, science)
	}
}

func TestADrillStopsRepeatingInQuietHours(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{Top: `quiet_hours = "10:02-11:00"`, Sections: everyMinute})
	c.director.Issue(`{"action": "hold", "zones": ["science"], "drill": true}`)
	c.director.Issue(`{"action": "hold", "zones": ["valley"]}`)
	c.expectPages("science: DRILL.", "valley: Hold!")
	c.advanceOneMinute()
	c.expectPages("science: DRILL.", "valley: Hold!")
	c.advanceOneMinute()
	c.expectPages("valley: Hold!")
}

func TestAnnouncementsAndTheirRepeatsAreInEachLanguage(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{Sections: everyMinute + `languages = ["es", "fr", "en"]`})
	c.Contains(c.Logged(), `has \"fr\", but there are no messages in it`)
	c.director.Issue(`{"action": "hold", "zones": ["science"], "drill": true, "detail": "There is a spill."}`)
	first := c.expectPages("science: DRILL. SIMULACRO. ", "science: DRILL. Hold!")
	if order := c.PA.Announcements(); order[0].Language != "es" || strings.Count(first, "spill") != 1 {
		t.Errorf("want Spanish first, and the untranslated detail once: %+v", order)
	}
	c.advanceOneMinute()
	if again := c.expectPages("science: DRILL. SIMULACRO. ", "science: DRILL. Hold!"); again != first {
		t.Errorf("the repeat was %q, want %q", again, first)
	}
}
