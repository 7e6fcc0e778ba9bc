package api

import (
	"reflect"
	"strconv"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/people/panicbutton"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

func parseID[ID ~int64](what, text string) (ID, error) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil || id < 1 {
		return 0, usererr.NotFound.Errorf("there is no %s %q: its id is a number, such as \"1\"", what, text)
	}
	return ID(id), nil
}

// formatID gives "" for 0, which is never an id.
func formatID[ID ~int64](id ID) string {
	if id == 0 {
		return ""
	}
	return strconv.FormatInt(int64(id), 10)
}

// describeIDs declares ids as strings in the OpenAPI document, because Huma does not read the ",string" JSON tag.
func describeIDs(schemas huma.Registry) {
	ids := []reflect.Type{
		reflect.TypeFor[alarms.ID](), reflect.TypeFor[alerts.ID](), reflect.TypeFor[corrective.ID](),
		reflect.TypeFor[drills.ID](), reflect.TypeFor[drills.FeedID](), reflect.TypeFor[drills.RecurringID](),
		reflect.TypeFor[eoc.ID](), reflect.TypeFor[incidents.ID](),
		reflect.TypeFor[intake.ArrivalID](), reflect.TypeFor[intake.OfferID](),
		reflect.TypeFor[enrollment.DeviceID](), reflect.TypeFor[panicbutton.PressID](),
	}
	for _, id := range ids {
		schemas.RegisterTypeAlias(id, reflect.TypeFor[string]())
	}
}
