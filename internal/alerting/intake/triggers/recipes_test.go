package triggers_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

const (
	secret     = "a-secret-0123456789"
	oldIgnore  = `ignore = '^Subject: .*(restored|trouble|supervisory|test)'`
	fireRecipe = "Fire panel or dispatch system, by mail"
	// The test site's zones are fixed, so these places are other names for them.
	awkwardPlaces = `places = { "Testing Center" = "library", "Test Kitchen" = "science", "Contest Hall" = "main" }`
)

var ignoreLine = regexp.MustCompile(`ignore = '.*'`)

func readFile(t *testing.T, name string) string {
	content, err := os.ReadFile(filepath.Join(testenv.Root(), name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// recipe returns the first code block in a language under a heading of the manual.
func recipe(t *testing.T, heading, language string) string {
	_, section, _ := strings.Cut(readFile(t, "docs/triggers.md"), "### "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n##")
	_, block, found := strings.Cut(section, "```"+language+"\n")
	if !found {
		t.Fatalf("the manual has no %s block under %q", language, heading)
	}
	block, _, _ = strings.Cut(block, "```")
	return block
}

type site struct{ *sitetest.Site }

// start changes only what belongs to a machine: the address to listen on and the certificate.
func start(t *testing.T, settings string) site {
	for _, name := range []string{"SCIENCE_PANIC", "CAD_SECRET", "FIRE_SECRET"} {
		t.Setenv(name, secret)
	}
	settings = regexp.MustCompile(`(?m)^listen = .*`).ReplaceAllString(settings, `listen = "127.0.0.1:0"`)
	settings = regexp.MustCompile(`(?m)^(cert|key)_file = .*`).ReplaceAllString(settings, "")
	return site{sitetest.Start(t, sitetest.Options{Sections: settings})}
}

func (s site) curl(command string) string {
	if _, err := exec.LookPath("curl"); err != nil {
		s.T.Skip("curl is not installed")
	}
	const printed = "https://alerts.example.edu"
	if strings.Count(command, "://") != 1 || !strings.Contains(command, printed) {
		s.T.Fatalf("the command must call only %s: %s", printed, command)
	}
	shell := exec.CommandContext(s.Context(), "sh", "-c", strings.Replace(command, printed, s.URL(), 1))
	shell.Env = append(os.Environ(), "no_proxy=*")
	answer, err := shell.Output()
	s.Must(err)
	return string(answer)
}

func (s site) post(name, body string) sitetest.Response {
	request, err := http.NewRequest(http.MethodPost, s.URL()+"/triggers/"+name, strings.NewReader(body))
	s.Must(err)
	request.SetBasicAuth(name, secret)
	return s.Do(request)
}

func (s site) expectMail(user, mail string, want intake.Outcome) intake.Arrival {
	s.T.Helper()
	address, err := s.TriggerMail.Address(s.Context())
	s.Must(err)
	client, err := smtp.Dial(address)
	s.Must(err)
	defer client.Close()
	s.Must(client.Auth(sasl.NewPlainClient("", "fire", secret)))
	s.Must(client.SendMail("panel@example.edu", []string{user + "@tocsin.internal"}, strings.NewReader(mail)))
	arrivals, err := s.Intake.Arrivals(auth.Actor{Name: "dispatch", Role: auth.Dispatch}, 1)
	s.Must(err)
	if got := arrivals[0]; got.Outcome != want {
		s.T.Errorf("%q was %s, want %s: %s", mail, got.Outcome, want, got.Explanation)
	}
	return arrivals[0]
}

func panelMail(subject, building string) string {
	return "Subject: " + subject + "\r\n\r\nBuilding: " + building + "\r\n"
}

func TestThePanicButtonRecipe(t *testing.T) {
	s := start(t, recipe(t, "Panic button", "toml"))
	command := recipe(t, "Panic button", "sh")
	s.Contains(s.curl(command), `"outcome":"tested"`)
	s.post("science-panic", `{"event": {"DRILL": "Yes"}}`).Expect(200, "tested")
	s.post("science-panic", `{"test": "perhaps"}`).Expect(202, "It may be a test")
	s.ExpectTexts("ana")
	s.Contains(s.curl(strings.Replace(command, "?test=1", "", 1)), `"outcome":"sent"`)
	s.ExpectTexts("ana", "Lockdown! Science Building.")
}

func TestTheDispatchRecipe(t *testing.T) {
	s := start(t, recipe(t, "Dispatch system, by HTTP", "toml"))
	s.Contains(s.curl(recipe(t, "Dispatch system, by HTTP", "sh")), `"outcome":"offered"`)
	s.As(auth.Dispatch).Post("/offers/1/accept", "{}").Expect(200)
	s.LastText("ana", "Police are searching nearby.")
}

func TestTheFireRecipeAndTheOneThatItReplaced(t *testing.T) {
	printed := recipe(t, fireRecipe, "toml") + awkwardPlaces
	old := ignoreLine.ReplaceAllLiteralString(printed, oldIgnore)
	for name, settings := range map[string]string{"printed": printed, "old": old} {
		t.Run(name, func(t *testing.T) {
			s := start(t, settings)
			if warned := strings.Contains(s.Logged(), "The ignore pattern of trigger fire"); warned != (name == "old") {
				t.Errorf("the warning at startup is %v", warned)
			}
			for _, subject := range []string{
				"Fire alarm RESTORED - Testing Center", "TEST: Fire alarm - Testing Center", "Fire alarm test Library",
				"Fire alarm trouble", "Supervisory: fire alarm valve", "Fire alarm testing in progress",
			} {
				s.expectMail("fire", panelMail(subject, "Testing Center"), intake.Ignored)
			}
			alarm := panelMail("Fire alarm", "Library")
			s.expectMail("fire+DRILL", alarm, intake.Tested)
			s.expectMail("fire", "X-Test: 1\r\n"+alarm, intake.Tested)
			s.expectMail("fire", alarm+"DRILL: Yes\r\n", intake.Tested)
			s.expectMail("fire", alarm+"Test: unknown\r\n", intake.Offered)
			s.expectMail("fire", panelMail("Fire alarm - Test Lab", "Science Building"), intake.Offered)
			s.ExpectTexts("ana")

			s.expectMail("fire", panelMail("FIRE ALARM TESTING CENTER", "Testing Center")+"Test: no\r\n", intake.Sent)
			s.LastText("cy", "Evacuate! Library.")
			s.expectMail("fire", panelMail("Fire alarm - Test Kitchen", "Test Kitchen"), intake.Sent)
			s.expectMail("fire", panelMail("Fire alarm in Contest Hall", "Contest Hall"), intake.Sent)
		})
	}
}

func TestTheExampleSettingsIgnoreWhatTheManualDoes(t *testing.T) {
	want := ignoreLine.FindString(recipe(t, fireRecipe, "toml"))
	if got := ignoreLine.FindString(readFile(t, "config.example.toml")); got != want || want == "" {
		t.Errorf("the example has %s, and the manual has %s", got, want)
	}
}

// The weather recipe names a real feed, so it is loaded and not run.
func TestTheWeatherRecipeLoads(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tocsin.toml")
	settings := "name = 'College'\ntimezone = 'UTC'\ndatabase = 'a.db'\n" + recipe(t, "National Weather Service", "toml")
	if err := os.WriteFile(path, []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := config.Load(path); err != nil {
		t.Fatal(err)
	}
}

func TestAPlaceholderInTheSettingsCostsNoAlert(t *testing.T) {
	s := start(t, `
		[[triggers]]
		name = "fire"
		secret = "env:FIRE_SECRET"
		action = "evacuate"
		zones = ["science"]
		auto = true
		destination = "INSERT LOCATION"
		detail = "Fire at (location)."`)
	s.Contains(s.Logged(), "Trigger fire cannot send all its words")
	s.post("fire", "").Expect(201)
	s.NotContains(strings.ToLower(s.LastText("ana", "Evacuate! Science Building.")), "location")
}
