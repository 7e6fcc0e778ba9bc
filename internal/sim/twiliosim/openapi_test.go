package twiliosim_test

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify/twilio"
)

// spec is as much of Twilio's OpenAPI document as these tests read.
type spec struct {
	Paths      map[string]struct{ Post operation }
	Components struct{ Schemas map[string]schema }
}

type operation struct {
	RequestBody content
	Responses   map[string]content
}

type content struct {
	Content map[string]struct{ Schema schema }
}

type schema struct {
	Ref                   string `json:"$ref"`
	Type, Format, Pattern string
	Nullable              bool
	Enum                  []string
	Required              []string
	Properties            map[string]schema
}

func (s spec) resolve(field schema) schema {
	if field.Ref != "" {
		return s.Components.Schemas[path.Base(field.Ref)]
	}
	return field
}

func (s spec) create(resource string) operation {
	return s.Paths[strings.Replace(resource, accountSID, "{AccountSid}", 1)].Post
}

// allows reports whether a string field or form parameter may have this value.
func (s schema) allows(value string) bool {
	var err error
	switch {
	case s.Type == "integer":
		_, err = strconv.Atoi(value)
	case s.Type != "string":
		return false
	case s.Format == "date-time-rfc-2822":
		_, err = time.Parse(time.RFC1123Z, value)
	case s.Format == "uri":
		_, err = url.ParseRequestURI(value)
	}
	inEnum := len(s.Enum) == 0 || slices.Contains(s.Enum, value)
	return err == nil && inEnum && regexp.MustCompile(s.Pattern).MatchString(value)
}

func (s schema) allowsJSON(value json.RawMessage) bool {
	var text string
	switch {
	case string(value) == "null":
		return s.Nullable
	case json.Unmarshal(value, &text) == nil:
		return s.Type == "string" && s.allows(text)
	default:
		return s.Type == "object" && value[0] == '{'
	}
}

func TestAgainstOpenAPI(t *testing.T) {
	file, err := os.ReadFile(testenv.Shared(t, "twilio/twilio_api_v2010.json"))
	must(t, err)
	var s spec
	must(t, json.Unmarshal(file, &s))
	service := "MG" + strings.Repeat("a", 32)

	t.Run("the simulator's responses", func(t *testing.T) {
		s.checkResponse(t, messages, form())
		s.checkResponse(t, messages, form("From", "", "MessagingServiceSid", service))
		s.checkResponse(t, calls, form())
	})

	t.Run("the channels' requests", func(t *testing.T) {
		r := receive(t, func(w http.ResponseWriter, request *http.Request) {
			s.checkRequest(t, request.URL.Path, request.PostForm)
			_, _ = io.WriteString(w, `{"sid": "SM1"}`)
		})
		config := twilio.Config{AccountSID: accountSID, AuthToken: authToken, From: college, PublicURL: r.url}
		config.BaseURL = strings.TrimSuffix(r.url, "/hook")
		voice, err := twilio.NewVoice(config)
		must(t, err)
		call := channeltest.Message(phone+";ext=12", "Hold!")
		call.AsksForKey = true
		_, err = voice.Send(t.Context(), call)
		must(t, err)
		for _, config.From = range []string{college, service} {
			sms, err := twilio.NewSMS(config)
			must(t, err)
			_, err = sms.Send(t.Context(), channeltest.Message(phone, "Hold!"))
			must(t, err)
		}

		r.want(t, "RiskCheck", ",disable,disable")
		r.want(t, "MachineDetection", ",,") // it would keep a person waiting in silence
		texts := r.url + "/twilio/status?id=1-1#rc=3&rp=all"
		r.want(t, "StatusCallback", r.url+"/twilio/voice/status?id=1-1#rc=3&rp=all,"+texts+","+texts)
	})
}

func (s spec) checkResponse(t *testing.T, resource string, values url.Values) {
	t.Helper()
	var fields map[string]json.RawMessage
	must(t, json.Unmarshal(post(t, start(t, twiliosim.Options{}), resource, values, created).body, &fields))
	described := s.resolve(s.create(resource).Responses["201"].Content["application/json"].Schema).Properties

	got, want := slices.Sorted(maps.Keys(fields)), slices.Sorted(maps.Keys(described))
	if !slices.Equal(got, want) {
		t.Errorf("%s has fields %v, want %v", resource, got, want)
	}
	for name, value := range fields {
		if !s.resolve(described[name]).allowsJSON(value) {
			t.Errorf("%s: %s may not be %s", resource, name, value)
		}
	}
}

func (s spec) checkRequest(t *testing.T, resource string, values url.Values) {
	described := s.create(resource).RequestBody.Content["application/x-www-form-urlencoded"].Schema
	for _, name := range described.Required {
		if !values.Has(name) {
			t.Errorf("%s needs %s", resource, name)
		}
	}
	for name := range values {
		if !s.resolve(described.Properties[name]).allows(values.Get(name)) {
			t.Errorf("%s takes no %s of %q", resource, name, values.Get(name))
		}
	}
}
