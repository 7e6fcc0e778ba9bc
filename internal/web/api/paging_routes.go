package api

import (
	"context"
	"net/http"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
)

// SpeakerTestRequest asks for the test page.
type SpeakerTestRequest struct {
	Zone     string `json:"zone" maxLength:"200" doc:"Its speakers play the page, and so do those of the zones inside it"`
	Override string `json:"override,omitempty" doc:"A reason to play it in quiet hours"`
}

// SpeakerTest is the progress of a test page.
type SpeakerTest struct {
	ID       string          `json:"id"`
	Done     bool            `json:"done" doc:"Every speaker has played it, or has failed at least once"`
	Speakers []SpeakerResult `json:"speakers"`
}

// SpeakerResult is how a test page went on one speaker.
type SpeakerResult struct {
	Speaker string       `json:"speaker"`
	State   outbox.State `json:"state" enum:"queued,sending,sent,failed,cancelled"`
	Trouble string       `json:"trouble,omitempty"`
}

type speakerTestInput struct {
	KeyHeader
	Body SpeakerTestRequest
}

// PagingRoutes adds the routes for testing speakers.
func PagingRoutes(s *server) {
	handle(s, endpoint{"testSpeakers", "POST /pa/tests", "Play the test page in a zone", http.StatusCreated}, s.testSpeakers)
	handle(s, endpoint{"getSpeakerTest", "GET /pa/tests/{id}", "See how a test page went on each speaker", 0}, s.getSpeakerTest)
}

func (s *server) testSpeakers(ctx context.Context, by auth.Actor, in *speakerTestInput) (SpeakerTest, error) {
	id, err := s.Alerts.TestSpeakers(ctx, auth.Caller{Actor: by, Key: in.Key}, alerts.SpeakerTest(in.Body))
	if err != nil {
		return SpeakerTest{}, err
	}
	return s.speakerTest(by, id)
}

func (s *server) getSpeakerTest(_ context.Context, by auth.Actor, in *PathID) (SpeakerTest, error) {
	id, err := parseID[alerts.SpeakerTestID]("speaker test", in.ID)
	if err != nil {
		return SpeakerTest{}, err
	}
	return s.speakerTest(by, id)
}

func (s *server) speakerTest(by auth.Actor, id alerts.SpeakerTestID) (SpeakerTest, error) {
	results, err := s.Alerts.SpeakerTestResults(by, id)
	test := SpeakerTest{ID: formatID(id), Done: true}
	for _, result := range results {
		test.Done = test.Done && result.Known()
		test.Speakers = append(test.Speakers, SpeakerResult(result))
	}
	return test, err
}
