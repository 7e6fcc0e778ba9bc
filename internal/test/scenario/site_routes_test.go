package scenario

import (
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

// Every operation must be in one of these lists, which are written out apart from the code that they check.
var (
	openAtOwnSite = strings.Fields(`listZones listTemplates
		issueAlert previewAlert listAlerts getAlert updateAlert releaseAlert retractAlert resendAlert
		retryAlert getAlertReach previewRelease previewRetraction
		listReplies handleReply listAlertReplies listUnanswered listEvacuees testSpeakers getSpeakerTest
		submitDraft previewDraft listDrafts getDraft approveDraft rejectDraft cancelDraft
		registerScreen listScreens removeScreen
		listOffers acceptOffer dismissOffer listArrivals
		reportEnrollment listAppDevices approveAppDevice revokeAppDevice listPanicPresses acknowledgePanicPress
		planDrill recordDrill listDrills drillStatus getDrill changeDrill cancelDrill startDrill completeDrill
		getPushKey listDevices
		searchPeople getPerson reportReach`)

	closedToOneSite = strings.Fields(`readJournal listOptOuts listAlarms acknowledgeAlarm listCAPFeeds submitCAP
		getPausedQueue sendPausedQueue discardPausedQueue
		startCallout listCallouts getCallout answerCallout checkIn checkOut transferPost nameDesignee changeLevel moveEOC
		recordBriefing addLogEntry startPeriod proclaim endProclamation closeEOC requestAid reportAid cancelAid standByAid
		getLDAPSync previewLDAPSync runLDAPSync
		listAbsences markAway markBack
		listIncidents openIncident getIncident renameIncident logInIncident writeGeneralMessage answerGeneralMessage
		moveIntoIncident closeIncident getCleryLog getYearArchive
		getIncidentForm getIncidentAfterAction getIncidentArchive getDrillForm getDrillAfterAction getDrillArchive
		createCalendarFeed listCalendarFeeds revokeCalendarFeed addCorrection listCorrections completeCorrection
		listTemplateEdits getTemplate previewTemplate saveTemplate restoreTemplate approveTemplate rejectTemplate
		addDevice removeDevice
		exportPerson erasePerson uploadRoster getRosterUpload applyRosterUpload discardRosterUpload getWatchedRoster
		correctRosterUpload getRosterColumns saveRosterColumns`)
)

// mainCampusOnly is text that busyDistrict put at the main campus and nowhere else.
var mainCampusOnly = []string{
	"science", "Science Building", "library", "Library", "Test Ana", "Test Cy", "room 12", "Lot 2 is shut", "Gas leak", "main-panic",
	`"fire"`,
}

type operation struct{ id, method, path string }

var pathParameter = regexp.MustCompile(`\{\w+\}`)

// examplePath names the first thing of its kind, which busyDistrict put at the main campus.
func (o operation) examplePath() string {
	return pathParameter.ReplaceAllString(strings.Replace(o.path, "/people/{id}", "/people/ana", 1), "1")
}

// operations returns every route that the API has registered.
func operations(client sitetest.Client) (all []operation) {
	type document struct {
		Paths map[string]map[string]struct{ OperationID string }
	}
	paths := sitetest.Read[document](client.Get("/openapi.json").Expect(http.StatusOK)).Paths
	for _, path := range slices.Sorted(maps.Keys(paths)) {
		for method, described := range paths[path] {
			all = append(all, operation{described.OperationID, strings.ToUpper(method), strings.TrimPrefix(path, api.Prefix)})
		}
	}
	return all
}

func TestEveryRouteIsClosedToALimitedTokenOrKeepsItToItsSite(t *testing.T) {
	s, attempts := busyDistrict(t)
	all := operations(s.As(auth.Viewer))
	expect(t, "operations listed in this test", len(openAtOwnSite)+len(closedToOneSite), len(all))
	for _, role := range auth.Roles() {
		valley := siteClient(s, role, "valley")
		for _, o := range all {
			isAttempted := func(attempt [2]string) bool { return attempt[0] == o.examplePath() }
			switch {
			case slices.Contains(closedToOneSite, o.id):
				answer := valley.Call(o.method, o.examplePath(), `{}`)
				if answer.Status != http.StatusForbidden || !strings.Contains(answer.Body, "this concerns every site") {
					t.Errorf("%s as %s has status %d: %s", o.id, role, answer.Status, answer.Body)
				}
			case !slices.Contains(openAtOwnSite, o.id):
				t.Fatalf("decide whether a token limited to a site may use %s, and add it to one of this test's lists", o.id)
			case o.method == http.MethodGet:
				expectNothingFromMainCampus(t, o, valley.Get(o.examplePath()))
			case !slices.ContainsFunc(attempts, isAttempted):
				t.Fatalf("add an attempt at %s on another site to busyDistrict", o.id)
			}
		}
	}
}

func expectNothingFromMainCampus(t *testing.T, o operation, answer sitetest.Response) {
	t.Helper()
	if answer.Status >= http.StatusInternalServerError {
		t.Errorf("%s has status %d: %s", o.id, answer.Status, answer.Body)
	}
	if answer.Status != http.StatusOK || o.id == "listTemplates" { // the templates are the same at every site
		return
	}
	if o.examplePath() != o.path {
		t.Errorf("%s shows another site's %s: %s", o.id, o.examplePath(), answer.Body)
	}
	for _, text := range mainCampusOnly {
		if o.id == "drillStatus" && text == `"fire"` { // every site owes fire drills
			continue
		}
		if strings.Contains(answer.Body, text) {
			t.Errorf("%s shows %s from another site: %s", o.id, text, answer.Body)
		}
	}
}

func TestALimitedTokenCanReadEveryListThatIsOpenToIt(t *testing.T) {
	s := startDistrict(t)
	valley := siteClient(s, auth.Director, "valley")
	for _, o := range operations(valley) {
		if slices.Contains(openAtOwnSite, o.id) && o.method == http.MethodGet && o.examplePath() == o.path {
			valley.Get(o.path).Expect(http.StatusOK)
		}
	}
	valley.Get("/zones").Expect(http.StatusOK, "Valley Center")
}

func TestMetricsAreClosedToALimitedToken(t *testing.T) {
	s := startDistrict(t)
	scrape := func(client sitetest.Client) sitetest.Response {
		request, err := http.NewRequestWithContext(s.Context(), http.MethodGet, s.URL()+"/metrics", nil)
		s.Must(err)
		request.Header.Set("Authorization", "Bearer "+client.Token)
		return s.Do(request)
	}
	scrape(s.As(auth.Viewer)).Expect(http.StatusOK, "tocsin_")
	scrape(siteClient(s, auth.Viewer, "valley")).Expect(http.StatusForbidden, "limited to Valley Center")
}
