package scenario

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestANewerActionReplacesTheOlderAndBack(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	first := client.Issue(secureMain)
	s.WaitIdle()
	second := client.Issue(`{"action": "lockdown", "zones": ["main"]}`)
	s.WaitIdle()
	third := client.Issue(secureMain)

	s.ExpectTexts("cy", "Secure!", "Lockdown!", "Secure!")
	expect(t, "the first", client.Status(first).State, "superseded")
	expect(t, "what replaced the second", "/alerts/"+client.Status(second).ReplacedBy, third)
	client.Post(first+"/release", `{}`).Expect(http.StatusConflict, "replaced by alert 2")
	client.Post(first+"/updates", `{"detail": "News."}`).Expect(http.StatusConflict)
}

func TestActionsDifferByArea(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	campus := client.Issue(secureMain)
	s.WaitIdle()
	wing := client.Issue(lockdownScience)
	s.WaitIdle()
	expect(t, "where Secure stands", strings.Join(client.Status(campus).InForce, " "), "library main")

	client.Post(campus+"/updates", `{"detail": "Police are at the north gate."}`).Expect(http.StatusCreated)
	s.LastText("cy", "north gate")
	s.NotContains(s.LastText("ana"), "north gate")

	// The campus's All Clear must not bring anybody in the wing out of hiding.
	client.Post(campus+"/release", `{}`).Expect(http.StatusOK)
	s.LastText("ana", "Lockdown is still in force at Science Building", "The Secure is released.")
	expect(t, "pages in the wing", len(spoken(s, "science")), 2)
	expect(t, "the wing", client.Status(wing).State, "active")
}

func TestAReleasedZoneReturnsToTheActionAroundIt(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	campus := client.Issue(secureMain)
	client.Post(client.Issue(lockdownScience)+"/release", `{}`).Expect(http.StatusOK, "Secure is still in force")
	expect(t, "where Secure stands", strings.Join(client.Status(campus).InForce, " "), "library main science")
	s.WaitIdle()
	client.Post(campus+"/release", `{}`).Expect(http.StatusOK)
	s.WaitIdle()
	s.Contains(strings.Join(spoken(s, "science"), " "), "The Secure is released.")
}

func TestWhatMayNotReplaceWhat(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	live := client.Issue(lockdownScience)
	client.Post("/alerts", `{"action": "hold", "zones": ["science"]}`).Expect(http.StatusConflict, "Hold never replaces")
	client.Post("/alerts", `{"action": "hold", "zones": ["main"], "replace": ["1"]}`).
		Expect(http.StatusConflict, "Hold never replaces")
	client.Post("/alerts", `{"action": "evacuate", "zones": ["library"], "drill": true}`).Expect(http.StatusConflict, "no drill")
	client.Post("/alerts", `{"template": "holding", "zones": ["library"], "drill": true}`).Expect(http.StatusConflict, "no drill")
	client.Issue(`{"action": "evacuate", "zones": ["valley"], "drill": true}`)
	client.Issue(holdLibrary)

	expect(t, "the Lockdown", client.Status(live).State, "active")
	s.ExpectTexts("ana", "Lockdown!")
	s.ExpectTexts("val", "DRILL")
}

func TestALiveAlertEndsADrillAndSaysSo(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	drill := client.Issue(`{"action": "lockdown", "zones": ["main"], "drill": true}`)
	s.WaitIdle()
	client.Issue(holdLibrary)

	expect(t, "the drill", client.Status(drill).State, "superseded")
	s.ExpectTexts("cy", "DRILL", "NOT a drill")
	s.NotContains(s.LastText("ana", "DRILL", "real", "Library"), "All Clear")
	s.Contains(spoken(s, "science")[1], "real")
}

func TestReleases(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	hold := client.Issue(holdLibrary)
	s.WaitIdle()
	s.As(auth.Dispatch).Post(hold+"/release", `{}`).Expect(http.StatusOK)
	s.ExpectTexts("cy", "Hold!", "The Hold is released. All Clear.")
	s.Contains(spoken(s, "library")[1], "The Hold is released. All Clear.")

	lockdown := client.Issue(lockdownScience)
	s.WaitIdle()
	client.Post(lockdown+"/updates", `{"detail": "Police are inside."}`).Expect(http.StatusCreated)
	s.WaitIdle()
	s.As(auth.Dispatch).Post(lockdown+"/release", `{}`).Expect(http.StatusForbidden, "director")
	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	s.ExpectTexts("ana", "Lockdown!", "Police are inside.", "Stay until responders open your door")
	expect(t, "pages during and after a Lockdown", len(spoken(s, "science")), 1)

	s.Advance(time.Minute)
	client.Post(lockdown+"/release", `{}`).Expect(http.StatusConflict, "already released")
	client.Post(lockdown+"/retract", `{}`).Expect(http.StatusConflict, "already released")
}

func TestAnActionGoesAtLeastWhereverTheOneThatItReplacesWent(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(`{"action": "secure", "zones": ["science"]}`)
	s.WaitIdle()
	narrower := client.Issue(`{"action": "evacuate", "zones": ["science"], "reach": "members", "channels": ["email"]}`)
	s.WaitIdle()
	client.Post(narrower+"/release", `{}`).Expect(http.StatusOK)
	s.ExpectTexts("dee", "Secure!", "Evacuate!", "All Clear")
	s.ExpectTexts("val")
}

func TestRetractingAFalseAlertRestoresTheTrueOne(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	lockdown := client.Issue(lockdownScience)
	s.WaitIdle()
	mistake := client.Issue(evacuateScience)
	s.WaitIdle()
	s.Reply("ana", "NEED I went into the hall")
	s.As(auth.PIO).Post(mistake+"/retract", `{}`).Expect(http.StatusOK)

	s.LastText("ana", "False alarm", "Lockdown is still in force", "Locks, Lights")
	expect(t, "the false alert", client.Status(mistake).State, "retracted")
	status := client.Status(lockdown)
	expect(t, "the true one", status.State, "active")
	expect(t, "requests for help on the true one", status.NeedsHelp, 1)
}

func TestEveryRoleOnEveryAlertRoute(t *testing.T) {
	s, director := start(t, sitetest.Options{})
	cases := []struct{ name, path, body, allowed string }{
		{"issue", "/alerts", `{"action": "hold", "zones": ["valley"]}`, "dispatch director"},
		{"send a template", "/alerts", `{"template": "holding", "zones": ["valley"]}`, "dispatch pio director"},
		{
			"add to a template",
			"/alerts",
			`{"template": "earthquake", "detail": "Hm.", "zones": ["valley"], "override": "x"}`,
			"dispatch director",
		},
		{"add to an advisory", "/alerts",
			`{"template": "holding", "detail": "Hm.", "zones": ["valley"], "override": "x"}`, "director"},
		{"send free text", "/alerts", `{"advisory": true, "detail": "Hello.", "zones": ["valley"]}`, "director"},
		{"preview", "/alerts/preview", secureMain, "dispatch pio director admin viewer"},
		{"update", "ALERT/updates", `{"detail": "News."}`, "dispatch director"},
		{"retry", "ALERT/retry", `{}`, "dispatch director"},
		{"resend", "ALERT/resend", `{}`, "dispatch director"},
		{"release", "ALERT/release", `{}`, "director"},
		{"retract", "ALERT/retract", `{}`, "dispatch pio director"},
	}
	for _, c := range cases {
		var allowed []string
		for _, role := range auth.Roles() {
			path := strings.Replace(c.path, "ALERT", director.Issue(secureMain), 1)
			switch answer := s.As(role).Post(path, c.body); answer.Status {
			case http.StatusOK, http.StatusCreated:
				allowed = append(allowed, string(role))
			default:
				answer.Expect(http.StatusForbidden, "ask somebody")
			}
		}
		expect(t, "who may "+c.name, strings.Join(allowed, " "), c.allowed)
	}
}

func TestEveryRouteWantsAToken(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	type operations map[string]struct{ OperationID string }
	description := sitetest.Read[struct{ Paths map[string]operations }](s.Fetch("/api/v1/openapi.json", ""))
	if description.Paths["/api/v1/alerts/{id}/retract"]["post"].OperationID == "" {
		t.Fatalf("the description has only %v", description.Paths)
	}
	_, err := s.Tokens.Revoke(s.Context(), auth.Operator("test"), "test director")
	s.Must(err)
	for path, methods := range description.Paths {
		for method := range methods {
			path := strings.NewReplacer("/api/v1", "", "{", "", "}", "").Replace(path)
			client.Call(strings.ToUpper(method), path, `{}`).Expect(http.StatusUnauthorized)
		}
	}
	s.Fetch("/api/v1/alerts", "").Expect(http.StatusUnauthorized, "tocsin token create")
	s.Fetch("/healthz", "").Expect(http.StatusOK)
}

func TestTheDescriptionSaysThatIDsAreStrings(t *testing.T) {
	s, _ := start(t, sitetest.Options{})
	type schema struct {
		Properties map[string]struct{ Type json.RawMessage }
	}
	description := sitetest.Read[struct {
		Components struct{ Schemas map[string]schema }
	}](s.Fetch("/api/v1/openapi.json", ""))
	expect(t, "a callout's id", string(description.Components.Schemas["Board"].Properties["id"].Type), `"string"`)
	for name, schema := range description.Components.Schemas {
		for _, property := range []string{"id", "alert", "callout", "offer"} {
			if string(schema.Properties[property].Type) == `"integer"` {
				t.Errorf("%s.%s is described as a number", name, property)
			}
		}
	}
}
