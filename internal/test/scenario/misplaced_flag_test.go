package scenario

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

func TestATestFlagOutsideTheBodyIsRefusedOnEveryRouteThatActs(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{})
	director := s.As(auth.Director)
	const lockdown = `{"action": "lockdown", "zones": ["science"]}`
	for _, query := range []string{"drill=1", "test=1", "DRILL=True", "a=b&Test", "x=1;drill=yes", "is_test=%zz", "mode=drill"} {
		director.Post("/alerts?"+query, lockdown).Expect(http.StatusUnprocessableEntity, `\"drill\": true`, "JSON body")
	}
	request, err := http.NewRequest(http.MethodPost, s.URL()+api.Prefix+"/alerts", strings.NewReader(lockdown))
	s.Must(err)
	request.Header.Set("Authorization", "Bearer "+director.Token)
	request.Header.Set("X-Drill", "1")
	s.Do(request).Expect(http.StatusUnprocessableEntity, "JSON body")

	for _, o := range operations(director) {
		if o.method != http.MethodGet {
			director.Call(o.method, o.examplePath()+"?Drill=1", "{}").Expect(http.StatusUnprocessableEntity, "test or drill flag")
		}
	}
	s.ExpectTexts("ana")

	director.Get("/alerts?test=1").Expect(http.StatusOK)
	director.Post("/alerts?drill=false&place=Testing+Center", lockdown).Expect(http.StatusCreated)
	s.ExpectTexts("ana", "Lockdown!")
}
