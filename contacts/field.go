package contacts

import (
	"fmt"
	"slices"
	"strings"
)

// A Field is what a column of a roster holds.
type Field string

// The fields. Several columns may hold phones, emails, zones or groups.
const (
	FieldID        Field = "id"
	FieldName      Field = "name"
	FieldFirstName Field = "first_name"
	FieldLastName  Field = "last_name"
	FieldPhone     Field = "phone"
	FieldMobile    Field = "mobile"
	FieldLandline  Field = "landline"
	// FieldHomeOrWork is treated as a landline only if the row has another number to text.
	FieldHomeOrWork Field = "home_or_work"
	// FieldCountryCode, FieldAreaCode, FieldExtension and FieldPhoneType complete a nearby column of phones.
	FieldCountryCode Field = "country_code"
	FieldAreaCode    Field = "area_code"
	FieldExtension   Field = "extension"
	FieldPhoneType   Field = "phone_type"
	FieldEmail       Field = "email"
	FieldLanguage    Field = "language"
	FieldZones       Field = "zones"
	FieldGroups      Field = "groups"
	FieldVoice       Field = "voice"
	FieldIgnore      Field = "ignore"
)

var fields = []Field{
	FieldID, FieldName, FieldFirstName, FieldLastName, FieldPhone, FieldMobile, FieldLandline, FieldHomeOrWork,
	FieldCountryCode, FieldAreaCode, FieldExtension, FieldPhoneType,
	FieldEmail, FieldLanguage, FieldZones, FieldGroups, FieldVoice, FieldIgnore,
}

// mask returns the Person field that a column of this kind sets, or 0 if it sets none by itself.
func (f Field) mask() fieldMask {
	switch f {
	case FieldName, FieldFirstName, FieldLastName:
		return nameBit
	case FieldPhone, FieldMobile, FieldLandline, FieldHomeOrWork:
		return phonesBit
	case FieldEmail:
		return emailsBit
	case FieldLanguage:
		return languageBit
	case FieldZones:
		return zonesBit
	case FieldGroups:
		return groupsBit
	case FieldVoice:
		return voiceBit
	default:
		return 0
	}
}

// A ColumnName maps a column header to a Field. Case, spaces and punctuation in the header do not matter.
type ColumnName struct {
	Header string
	Field  Field
}

// ReadOptions holds a site's settings for reading rosters.
type ReadOptions struct {
	// Zones are the zones that a roster may name.
	Zones *Zones
	// Region is the country of numbers that have no country code. It defaults to "US".
	Region string
	// Columns maps the site's own headers to fields. It takes priority over the built-in header names.
	Columns []ColumnName
}

// Check validates Region and Columns without reading a file.
func (o ReadOptions) Check() error {
	if _, err := checkRegion(o.Region); err != nil {
		return err
	}
	mapped := map[string]Field{}
	for _, column := range o.Columns {
		key := headerKey(column.Header)
		switch {
		case key == "":
			return fmt.Errorf("an empty header is mapped to %q: give the column a header, and map that", column.Field)
		case !slices.Contains(fields, column.Field):
			known := joinList(fields, func(f Field) string { return string(f) })
			return fmt.Errorf("the column %q is mapped to %q, which is not a field: use one of %s",
				column.Header, column.Field, strings.ReplaceAll(known, ";", ", "))
		case mapped[key] != "" && mapped[key] != column.Field:
			return fmt.Errorf("the column %q is mapped to both %q and %q: keep one", column.Header, mapped[key],
				column.Field)
		}
		mapped[key] = column.Field
	}
	return nil
}
