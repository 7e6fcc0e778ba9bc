package console_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
)

func TestFromLockdownToAllClearWithNoJavaScript(t *testing.T) {
	s := start(t)
	s.Carrier.SetFault(s.Phone("zed"), twiliosim.Unreachable)
	dispatcher := signedIn(s, auth.Dispatch)
	dispatcher.open("/live/lockdown/confirm").expectText("Choose where")
	dispatcher.open("/live/lockdown/confirm?zone=science").
		expectText("LIVE", "8 of 27 words", "Reaches 5 people", "Spanish", "Cierre de emergencia")

	long := strings.Repeat("Stay <away> from it. ", 8)
	dispatcher.submit("send", "zone", "science", "detail", "At {LOCATION}").
		expectStatus(http.StatusUnprocessableEntity, "Not done", "{LOCATION}")
	dispatcher.submit("send", "zone", "science", "channels", "chosen").
		expectStatus(http.StatusUnprocessableEntity, "No channel is checked")
	dispatcher.submit("preview", "zone", "science", "detail", strings.ReplaceAll(long, "<away>", "away")).
		expectText("too many", "give your reason")
	s.Contains(dispatcher.body, `name="override" value="This is an emergency`)
	s.ExpectTexts("ana")

	again := *dispatcher
	dispatcher.submit("send", "zone", "science", "detail", "There is an <b>active</b> shooter.").
		expectText("In force", "<b>active</b>")
	s.Advance(time.Minute)
	again.submit("send", "zone", "science", "detail", "There is an <b>active</b> shooter.").expectText("In force for 1 min")
	s.ExpectTexts("ana", "Lockdown!")

	s.Reply("ana", "NEED <i>room</i> 12")
	s.Reply("ben", "ok")
	s.Reply("cy", "who is this")
	s.Advance(15 * time.Minute)
	dispatcher.open("/alerts/1").expectText(
		"Asking for help NEED <i>room</i> 12", "For a person to read", "Reached5 100%", "Acknowledged1 20%", "4 delivered",
		"1 failed: the phone is off", "follow-up is overdue", "Science Building Lockdown", "The director gives the All Clear")
	s.NotContains(dispatcher.text(), "Resend")
	dispatcher.submit("handled", "reply", dispatcher.field("reply")).expectText("Need help0", "handled by Test dispatch")
	dispatcher.open("/alerts/1/unanswered").expectText("Test Dee", "may be hiding")

	dispatcher.open("/alerts/1/update").submit("preview", "detail", "Police are inside.").
		expectText("Lockdown update", "Police are inside.", "Reaches 5")
	s.NotContains(dispatcher.submit("send", "detail", "Police are inside.").expectText("Update at 10:16").text(), "overdue")
	dispatcher.open("/alerts/1/release").expectStatus(http.StatusForbidden, "director")

	director := signedIn(s, auth.Director).open("/alerts/1/release").expectText("Stay until responders open your door")
	s.ExpectTexts("ana", "Lockdown!", "Police are inside.")
	director.submit("send").expectText("Released at 10:16")
	s.LastText("ana", "All Clear")
}

func TestADrillStaysADrillThroughAChangeOfAction(t *testing.T) {
	s := start(t)
	dispatcher := signedIn(s, auth.Dispatch)
	dispatcher.open("/drill/shelter/confirm?zone=library").expectText("needs a hazard")
	s.NotContains(dispatcher.open("/drill/shelter/confirm?zone=library&hazard=tornado").expectText("Send Shelter DRILL").text(),
		"LIVE")
	s.NotContains(dispatcher.submit("send", "zone", "library", "hazard", "tornado").expectText("DRILL").text(), "LIVE")
	s.WaitIdle()
	dispatcher.submit("resend").expectText("Resend at")
	s.WaitIdle()

	s.Contains(dispatcher.open("/alerts/1/change").body, `href="/drill/evacuate/confirm?zone=library"`)
	dispatcher.open("/drill/evacuate/confirm?zone=library").expectText("The Shelter drill ends")
	dispatcher.submit("send", "zone", "library", "destination", "the hallway", "then", "shelter", "hazard", "earthquake").
		expectText("Drop, cover")
	s.WaitIdle()
	dispatcher.open("/alerts/2/retract").expectText("Shelter is still in force at Library. For tornado.", "Correction: one")
	dispatcher.open("/alerts/2").expectText("In force")
	dispatcher.open("/alerts/2/retract").submit("send").expectText("Retracted")
	s.ExpectTexts("cy", "DRILL", "DRILL", "DRILL", "DRILL")
}

func TestThePIOSendsSchedulesAndAsks(t *testing.T) {
	s := start(t)
	pio := signedIn(s, auth.PIO).expectText("Advisories", "Closure")
	pio.open("/messages/new/closure").submit("send", "zone", "valley", "blank-reason", "snow").
		expectStatus(http.StatusUnprocessableEntity, "until")
	pio.submit("send", "zone", "valley", "blank-reason", "snow", "blank-until", "noon").
		expectText("Advisory", "Valley Center Normal")
	s.ExpectTexts("val", "due to snow")

	pio.open("/messages/new/reopening").submit("send", "zone", "valley", "blank-when", "at noon", "send_at", "2027-03-02T11:00")
	pio.expectText("Scheduled for 03/02/2027 11:00")
	s.Advance(time.Hour)
	s.ExpectText("val", 2, "reopening")

	pio.open("/messages/new").submit("send", "group", "staff", "detail", "Payroll is late.").expectText("Waiting for the director")
	s.ExpectText("dee", 1, s.URL()+pio.path)
	director := signedIn(s, auth.Director).expectText("Approve A message from Test pio").open(pio.path).
		expectText("Payroll is late.", "Reaches 2 people")
	director.submit("approve", "digest", "stale").expectStatus(http.StatusConflict)
	director.submit("approve", "digest", director.field("digest")).expectText("Payroll is late.", "Audience2")
	s.ExpectTexts("cy", "Payroll is late.")

	pio.open("/messages/new").submit("send", "zone", "main", "detail", "Free pizza.")
	director.open(pio.path).submit("reject", "reason", "Not an alert.").expectText("Rejected")
	pio.open(pio.path).expectText("Not an alert.")
	pio.open("/messages/new").submit("send", "zone", "main", "detail", "Free tacos.").submit("cancel").expectText("Cancelled")
}

func TestEditingATemplateWithdrawsItsApproval(t *testing.T) {
	s := start(t)
	pio := signedIn(s, auth.PIO).open("/templates/reopening")
	other := *pio
	edit := []string{"base", "0", "title-en", "Reopening", "text-en", "{place} opens {when}.", "hint-when", "such as: at noon"}
	pio.submit("preview", edit...).expectText("Main Campus opens at noon.")
	pio.submit("save", edit...).expectText("Nothing was sent", "Version 1 is waiting")
	edit[5] = "My own words for {place}, {when}."
	other.submit("save", edit...).expectStatus(http.StatusConflict, "My own words for {place}")

	send := func() *user {
		return pio.open("/messages/new/reopening").submit("send", "zone", "valley", "blank-when", "today")
	}
	send().expectText("Waiting for the director").submit("cancel")
	director := signedIn(s, auth.Director).expectText("Approve").open("/templates/reopening")
	director.submit("approve", "version", "1").expectText("approved")
	s.Advance(time.Minute)
	send().expectText("Valley Center opens today.", "Audience")

	pio.open("/templates/reopening").submit("restore", "version", "0", "base", "1").expectText("Version 2 is waiting")
	director.open("/templates/reopening").submit("reject", "version", "2", "reason", "Keep it.").expectText("rejected")
	pio.open("/templates/new/advisory").
		submit("save", "id", "snow-day", "title-en", "Snow day", "text-en", "No classes at {place}.")
	pio.expectText("Edit: Snow day")
}

func TestRunningTheEOC(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Director).open("/eoc")
	u.submit("away", "contact", "cy").expectText("Test Cy cy Away")
	u.submit("start", "level", "full", "reason", "Gas leak.").expectText("Test Ana: Called", "Test Cy: Away")
	u.open("/").expectText("Nobody in the line has filled Logistics").submit("acknowledge", "alarm", "1")
	u.open("/eoc?all").submit("back", "contact", "cy")

	u.open("/eoc").submit("decline", "contact", "ana", "for", "director").expectText("Test Ana: Declined", "Test Ben: Called")
	s.WaitIdle()
	s.Reply("ben", "1 20 min")
	u.open("/eoc").expectText("Accepted, ETA 10:20", "Falls to the Director")
	u.submit("check-in", "contact", "ben").expectText("Activated", "Checked in", "Planning meeting")
	u.submit("transfer", "position", "director", "to", "nobody", "briefing", "Long words.").
		expectStatus(http.StatusUnprocessableEntity, "Long words.")
	u.submit("transfer", "position", "director", "to", "ana", "briefing", "All quiet.").expectText("Test Ben: Relieved")
	u.submit("log", "text", "Gas company <on> site.").expectText("Gas company <on> site.")

	u.submit("aid", "kind", "buses", "quantity", "3", "mode", "standard", "staging", "Lot 7", "contact", "the gate").
		expectText("0 of 3 buses")
	u.submit("commit", "for", "aid/1", "contact", "county", "quantity", "3").expectText("3 from County Fire")
	u.submit("en-route", "request", "1", "agency", "County Fire").submit("arrived", "request", "1", "agency", "County Fire").
		expectText("has arrived")
	u.submit("cancel-aid", "request", "1").submit("standby", "detail", "More buses.").expectText("on standby")
	u.submit("briefing", "summary", "Leak found.").submit("period", "hours", "8").submit("designee", "contact", "ben")
	u.submit("level", "level", "limited", "reason", "Contained.").submit("move", "location", "Annex").
		expectText("Limited callout", "LocationAnnex")

	u.submit("proclaim", "text", "Gas leak.").submit("close", "briefing", "Done.").
		expectStatus(http.StatusConflict, "end the proclamation")
	u.submit("end-proclamation").submit("close", "briefing", "Done.").expectText("The EOC is closed")
	s.LastText("ana", "released")
}

func TestPollingCostsNothingUntilSomethingChanges(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Viewer)
	s.WaitIdle()
	u.header.Set("X-Live", "1")
	s.WaitUntil("the page is unchanged", func() bool {
		u.header.Set("If-None-Match", u.open("/").responseHeader.Get("ETag"))
		return u.open("/").status == http.StatusNotModified
	})
	s.As(auth.Dispatch).Issue(`{"action": "hold", "zones": ["library"]}`)
	u.open("/").expectText("Hold: Library")
}

func TestChangingAnActionOffersOnlyWhatCanBeSentAndWhereItStillStands(t *testing.T) {
	s := start(t)
	dispatcher := s.As(auth.Dispatch)
	wide := dispatcher.Issue(`{"action": "secure", "zones": ["science", "library"]}`)
	dispatcher.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	u := signedIn(s, auth.Dispatch).open(wide + "/change").expectText("Change the action at Library")
	s.Contains(u.body, `"/live/evacuate/confirm?zone=library"`)
	s.NotContains(u.body, "zone=science", "/live/hold")
}

func TestAWarningNoticeIsNotStyledAsSuccess(t *testing.T) {
	s := start(t)
	u := newUser(s).send(http.MethodPost, "/live/lockdown/confirm", "do=send&zone=science")
	s.Contains(u.body, `class="note warn" role="status">You were signed out, so NOTHING`)
}
