package console_test

import (
	"io"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func startWithGuardians(t *testing.T) *sitetest.Site {
	const roster = "Student ID,Name,Zone,Homeroom,Teacher,Guardian ID,Guardian Name,Guardian Mobile,Emergency Contact Name\n" +
		"ivy,Ivy Vale,science,Room 3B,Mrs. Finch,7,Nora Vale,805-555-0111,Hal Reed\n"
	s := start(t)
	file := io.NewSectionReader(strings.NewReader(roster), 0, int64(len(roster)))
	_, err := directory.Import{DB: s.DB, Clock: s.Time}.RunBytes(s.Context(), auth.Operator("registrar"), file,
		s.Config.ReadOptions())
	s.Must(err)
	return s
}

func TestDispatchSeesFamiliesAndChoosesWhetherGuardiansAreTold(t *testing.T) {
	s := startWithGuardians(t)
	dispatcher := signedIn(s, auth.Dispatch)
	dispatcher.open("/people/person/ivy").expectText("Nora Vale", "May collect", "Hal Reed", "Room 3B", "Mrs. Finch (not matched")
	dispatcher.open("/people/person/adult-7").expectText("not on site", "Ivy Vale")

	dispatcher.open("/live/secure/confirm?zone=science").expectText("Then 1 guardian", "There is a Secure at Main Campus")
	dispatcher.submit("preview", "zone", "science", "guardians", "no").expectText("Leaves out 1 guardian")
	dispatcher.submit("send", "zone", "science", "guardians", "no").expectText("In force")
	dispatcher.open("/alerts/1/update").submit("send", "detail", "Doors stay shut.", "guardian-note", "Pickup is at 4.")
	s.WaitIdle()
	if texts := s.Carrier.TextsTo("+18055550111"); len(texts) != 1 || !strings.Contains(texts[0].Body, "Pickup is at 4.") {
		t.Errorf("the guardian got %v", texts)
	}
	dispatcher.open("/alerts/1").expectText("To guardians at")
	dispatcher.open("/alerts/1/retract").expectText("To guardians: False alarm.")
}
