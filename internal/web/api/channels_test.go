package api_test

import (
	"encoding/json"
	"testing"

	"github.com/tocsin/tocsin/internal/web/api"
)

func TestAClientKeepsTheCountsOfAChannelThatHasNoField(t *testing.T) {
	var d api.Deliveries
	if err := json.Unmarshal([]byte(`{"sms":{"sent":2},"pager":{"queued":3},"siren":{"failed":1}}`), &d); err != nil {
		t.Fatal(err)
	}
	got := [4]api.Tally{d.SMS, d.On("sms"), d.On("pager"), d.On("siren")}
	if want := [4]api.Tally{{Sent: 2}, {Sent: 2}, {Queued: 3}, {Failed: 1}}; got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
