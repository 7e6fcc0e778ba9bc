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
	desk := signedIn(s, auth.Dispatch)
	desk.open("/live/lockdown/confirm").reads("Choose where")
	desk.open("/live/lockdown/confirm?zone=science").
		reads("LIVE", "8 of 27 words", "Reaches 5 people", "Spanish", "Cierre de emergencia")

	long := strings.Repeat("Stay <away> from it. ", 8)
	desk.press("send", "zone", "science", "detail", "At {LOCATION}").sees(http.StatusUnprocessableEntity, "Not done", "{LOCATION}")
	desk.press("send", "zone", "science", "channels", "chosen").sees(http.StatusUnprocessableEntity, "No channel is ticked")
	desk.press("preview", "zone", "science", "detail", strings.ReplaceAll(long, "<away>", "away")).
		reads("too many", "give your reason")
	s.ExpectTexts("ana")

	again := *desk
	desk.press("send", "zone", "science", "detail", "There is an <b>active</b> shooter.").reads("In force", "<b>active</b>")
	s.Pass(time.Minute)
	again.press("send", "zone", "science", "detail", "There is an <b>active</b> shooter.").reads("In force for 1 min")
	s.ExpectTexts("ana", "Lockdown!")

	s.Reply("ana", "NEED <i>room</i> 12")
	s.Reply("ben", "ok")
	s.Reply("cy", "who is this")
	s.Pass(15 * time.Minute)
	desk.open("/alerts/1").reads(
		"Asking for help NEED <i>room</i> 12", "For a person to read", "Reached5 100%", "Acknowledged1 20%", "4 delivered",
		"1 failed: the phone is off", "follow-up is overdue", "Science Building Lockdown", "The director gives the All Clear")
	s.Lacks(desk.text(), "Resend")
	desk.press("handled", "reply", desk.field("reply")).reads("Need help0", "handled by Test dispatch")
	desk.open("/alerts/1/unanswered").reads("Test Dee", "may be hiding")

	desk.open("/alerts/1/update").press("preview", "detail", "Police are inside.").
		reads("Lockdown update", "Police are inside.", "Reaches 5")
	s.Lacks(desk.press("send", "detail", "Police are inside.").reads("Update at 10:16").text(), "overdue")
	desk.open("/alerts/1/release").sees(http.StatusForbidden, "director")

	director := signedIn(s, auth.Director).open("/alerts/1/release").reads("Stay until responders open your door")
	s.ExpectTexts("ana", "Lockdown!", "Police are inside.")
	director.press("send").reads("Released at 10:16")
	s.LastText("ana", "All Clear")
}

func TestADrillStaysADrillThroughAChangeOfAction(t *testing.T) {
	s := start(t)
	desk := signedIn(s, auth.Dispatch)
	desk.open("/drill/shelter/confirm?zone=library").reads("needs a hazard")
	s.Lacks(desk.open("/drill/shelter/confirm?zone=library&hazard=tornado").reads("Send Shelter DRILL").text(), "LIVE")
	s.Lacks(desk.press("send", "zone", "library", "hazard", "tornado").reads("DRILL").text(), "LIVE")
	s.Settle()
	desk.press("resend").reads("Resend at")
	s.Settle()

	s.Contains(desk.open("/alerts/1/change").body, `href="/drill/evacuate/confirm?zone=library"`)
	desk.open("/drill/evacuate/confirm?zone=library").reads("replaces the Shelter")
	desk.press("send", "zone", "library", "destination", "the hallway", "then", "shelter", "hazard", "earthquake").
		reads("Drop, cover")
	s.Settle()
	desk.open("/alerts/2/retract").reads("False alarm", "Shelter is still in force")
	desk.open("/alerts/2").reads("In force")
	desk.open("/alerts/2/retract").press("send").reads("Retracted")
	s.ExpectTexts("cy", "DRILL", "DRILL", "DRILL", "DRILL")
}

func TestThePIOSendsSchedulesAndAsks(t *testing.T) {
	s := start(t)
	pio := signedIn(s, auth.PIO).reads("Advisories", "Closure")
	pio.open("/messages/new/closure").press("send", "zone", "valley", "blank-reason", "snow").
		sees(http.StatusUnprocessableEntity, "until")
	pio.press("send", "zone", "valley", "blank-reason", "snow", "blank-until", "noon").reads("Advisory", "Valley Center Normal")
	s.ExpectTexts("val", "due to snow")

	pio.open("/messages/new/reopening").press("send", "zone", "valley", "blank-when", "at noon", "send_at", "2027-03-02T11:00")
	pio.reads("Scheduled for 03/02/2027 11:00")
	s.Pass(time.Hour)
	s.ExpectText("val", 2, "reopening")

	pio.open("/messages/new").press("send", "group", "staff", "detail", "Payroll is late.").reads("Waiting for the director")
	s.ExpectText("dee", 1, s.URL()+pio.path)
	director := signedIn(s, auth.Director).reads("Approve A message from Test pio").open(pio.path).
		reads("Payroll is late.", "Reaches 2 people")
	director.press("approve", "digest", "stale").sees(http.StatusConflict)
	director.press("approve", "digest", director.field("digest")).reads("Payroll is late.", "Audience2")
	s.ExpectTexts("cy", "Payroll is late.")

	pio.open("/messages/new").press("send", "zone", "main", "detail", "Free pizza.")
	director.open(pio.path).press("reject", "reason", "Not an alert.").reads("Rejected")
	pio.open(pio.path).reads("Not an alert.")
	pio.open("/messages/new").press("send", "zone", "main", "detail", "Free tacos.").press("cancel").reads("Cancelled")
}

func TestEditingATemplateWithdrawsItsApproval(t *testing.T) {
	s := start(t)
	pio := signedIn(s, auth.PIO).open("/templates/reopening")
	other := *pio
	edit := []string{"base", "0", "title-en", "Reopening", "text-en", "{place} opens {when}.", "hint-when", "such as: at noon"}
	pio.press("preview", edit...).reads("Main Campus opens at noon.")
	pio.press("save", edit...).reads("Nothing was sent", "Version 1 is waiting")
	edit[5] = "My own words for {place}, {when}."
	other.press("save", edit...).sees(http.StatusConflict, "My own words for {place}")

	send := func() *user {
		return pio.open("/messages/new/reopening").press("send", "zone", "valley", "blank-when", "today")
	}
	send().reads("Waiting for the director").press("cancel")
	director := signedIn(s, auth.Director).reads("Approve").open("/templates/reopening")
	director.press("approve", "version", "1").reads("approved")
	s.Pass(time.Minute)
	send().reads("Valley Center opens today.", "Audience")

	pio.open("/templates/reopening").press("restore", "version", "0", "base", "1").reads("Version 2 is waiting")
	director.open("/templates/reopening").press("reject", "version", "2", "reason", "Keep it.").reads("rejected")
	pio.open("/templates/new/advisory").press("save", "id", "snow-day", "title-en", "Snow day", "text-en", "No classes at {place}.")
	pio.reads("Edit: Snow day")
}

func TestRunningTheEOC(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Director).open("/eoc")
	u.press("away", "contact", "cy").reads("Test Cy cy Away")
	u.press("start", "level", "full", "reason", "Gas leak.").reads("Test Ana: Called", "Test Cy: Away")
	u.open("/").reads("Nobody in the line has filled Logistics").press("acknowledge", "alarm", "1")
	u.open("/eoc?all").press("back", "contact", "cy")

	u.open("/eoc").press("decline", "contact", "ana", "for", "director").reads("Test Ana: Declined", "Test Ben: Called")
	s.Settle()
	s.Reply("ben", "1 20 min")
	u.open("/eoc").reads("Accepted, ETA 10:20", "Falls to the Director")
	u.press("check-in", "contact", "ben").reads("Activated", "Checked in", "Planning meeting")
	u.press("transfer", "position", "director", "to", "nobody", "briefing", "Long words.").
		sees(http.StatusUnprocessableEntity, "Long words.")
	u.press("transfer", "position", "director", "to", "ana", "briefing", "All quiet.").reads("Test Ben: Relieved")
	u.press("log", "text", "Gas company <on> site.").reads("Gas company <on> site.")

	u.press("aid", "kind", "buses", "quantity", "3", "mode", "standard", "staging", "Lot 7", "contact", "the gate").
		reads("0 of 3 buses")
	u.press("commit", "for", "aid/1", "contact", "county", "quantity", "3").reads("3 from County Fire")
	u.press("en-route", "request", "1", "agency", "County Fire").press("arrived", "request", "1", "agency", "County Fire").
		reads("has arrived")
	u.press("cancel-aid", "request", "1").press("standby", "detail", "More buses.").reads("on standby")
	u.press("briefing", "summary", "Leak found.").press("period", "hours", "8").press("designee", "contact", "ben")
	u.press("level", "level", "limited", "reason", "Contained.").press("move", "location", "Annex").
		reads("Limited callout", "LocationAnnex")

	u.press("proclaim", "text", "Gas leak.").press("close", "briefing", "Done.").sees(http.StatusConflict, "end the proclamation")
	u.press("end-proclamation").press("close", "briefing", "Done.").reads("The EOC is closed")
	s.LastText("ana", "released")
}

func TestPollingCostsNothingUntilSomethingChanges(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Viewer)
	s.Settle()
	u.header.Set("X-Live", "1")
	s.Until("the page is unchanged", func() bool {
		u.header.Set("If-None-Match", u.open("/").answered.Get("ETag"))
		return u.open("/").status == http.StatusNotModified
	})
	s.As(auth.Dispatch).Issue(`{"action": "hold", "zones": ["library"]}`)
	u.open("/").reads("Hold: Library")
}

func TestChangingAnActionOffersOnlyWhatCanBeSentAndWhereItStillStands(t *testing.T) {
	s := start(t)
	desk := s.As(auth.Dispatch)
	wide := desk.Issue(`{"action": "secure", "zones": ["science", "library"]}`)
	desk.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	u := signedIn(s, auth.Dispatch).open(wide + "/change").reads("Change the action at Library")
	s.Contains(u.body, `"/live/evacuate/confirm?zone=library"`)
	s.Lacks(u.body, "zone=science", "/live/hold")
}

func TestBadNewsNeverLooksLikeGood(t *testing.T) {
	s := start(t)
	u := newUser(s).send(http.MethodPost, "/live/lockdown/confirm", "do=send&zone=science")
	s.Contains(u.body, `class="note warn" role="status">You were signed out, so NOTHING`)
}
