package compat

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

const openAPIFile = "openapi.json.gz"

func (s emptySite) openAPI() []byte {
	s.t.Helper()
	return s.succeed(request{Path: apiPrefix + "/openapi.json"}).body
}

func TestTheAPIHasNoBreakingChange(t *testing.T) {
	oasdiff, tocsin := testenv.Program(t, "oasdiff"), currentProgram(t)
	eachRelease(t, func(r release) {
		folder := r.TempDir()
		released := writeFile(r.T, folder, "released.json", r.read(openAPIFile))
		current := writeFile(r.T, folder, "current.json", startEmptySite(r.T, tocsin, string(r.read(siteTemplate))).openAPI())
		// A new channel or state is an addition, so clients must expect values that they do not know.
		levels := writeFile(r.T, folder, "levels.txt", []byte("response-property-enum-value-added info\n"))
		mustOutput(r.T, exec.Command(oasdiff, "breaking", released, current, "--fail-on", "ERR", "--severity-levels", levels))
	})
}

// oasdiff lets a schema name or an optional field go, but generated clients and scripts use both.
func TestTheAPIKeepsItsNames(t *testing.T) {
	tocsin := currentProgram(t)
	eachRelease(t, func(r release) {
		current := startEmptySite(r.T, tocsin, string(r.read(siteTemplate))).openAPI()
		expectKept(r.T, decode[apiDocument](r.T, r.read(openAPIFile)).names(), decode[apiDocument](r.T, current).names())
	})
}

type apiDocument struct {
	// Paths is keyed by path, and then by method.
	Paths      map[string]map[string]apiOperation
	Components struct{ Schemas map[string]*apiSchema }
}

type apiOperation struct {
	OperationID string
	Parameters  []struct{ In, Name string }
	RequestBody apiBody
	Responses   map[string]apiBody
}

type apiBody struct {
	Content map[string]struct{ Schema *apiSchema }
}

type apiSchema struct {
	Ref        string `json:"$ref"`
	Enum       []json.RawMessage
	Items      *apiSchema
	Properties map[string]*apiSchema
}

func (d apiDocument) names() (names []string) {
	for path, operations := range d.Paths {
		for method, operation := range operations {
			route := strings.ToUpper(method) + " " + path
			names = append(names, route, route+" operation "+operation.OperationID)
			for _, parameter := range operation.Parameters {
				names = append(names, fmt.Sprintf("%s %s parameter %s", route, parameter.In, parameter.Name))
			}
			names = append(names, operation.RequestBody.names(route+" request")...)
			for status, body := range operation.Responses {
				names = append(names, body.names(route+" response "+status)...)
			}
		}
	}
	for name, schema := range d.Components.Schemas {
		names = append(names, schema.names("schema "+name)...)
	}
	return sortedSet(names)
}

func (b apiBody) names(where string) (names []string) {
	for mediaType, content := range b.Content {
		names = append(names, content.Schema.names(where+" "+mediaType)...)
	}
	return names
}

func (s *apiSchema) names(where string) []string {
	if s == nil {
		return nil
	}
	names := append(s.Items.names(where+"[]"), where)
	// A body that had no fields gets a schema of its own when it gains optional ones.
	if s.Ref != "" && s.Ref != "#/components/schemas/Empty" {
		names = append(names, where+" is "+s.Ref)
	}
	for _, value := range s.Enum {
		names = append(names, where+" value "+string(value))
	}
	for field, schema := range s.Properties {
		names = append(names, schema.names(where+"."+field)...)
	}
	return names
}
