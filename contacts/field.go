package contacts

import (
	"cmp"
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
	// FieldRole is a group, and also makes a parent or guardian somebody who is not on site.
	FieldRole Field = "role"
	// FieldHomeroom names one class at a school. FieldClass names a course, which is one class for each FieldTeacher.
	FieldHomeroom Field = "homeroom"
	FieldClass    Field = "class"
	FieldTeacher  Field = "teacher"
	FieldIgnore   Field = "ignore"
)

// A guardian's or an emergency contact's field is one of these prefixes and one of adultFields, as in "guardian_mobile".
const (
	guardianPrefix  = "guardian_"
	emergencyPrefix = "emergency_"
)

// These are only an adult's.
const (
	fieldRelationship Field = "relationship"
	fieldContactType  Field = "contact_type"
	fieldMayCollect   Field = "may_collect"
)

// These are read only in the layouts of other systems, and cannot be mapped.
const (
	fieldLogin     Field = "email, if it is one"
	fieldStatus    Field = "status"
	fieldOrgs      Field = "schools"
	fieldAgents    Field = "guardians or students"
	fieldPerson    Field = "person"
	fieldAdult     Field = "guardian or contact"
	fieldClassID   Field = "class id"
	fieldTitle     Field = "title"
	fieldOrgID     Field = "school id"
	fieldOrgCode   Field = "school number"
	fieldOrgType   Field = "kind of school"
	fieldParentOrg Field = "parent school"
	fieldProperty  Field = "property"
	fieldValue     Field = "value"
)

var (
	ownFields = []Field{
		FieldID, FieldName, FieldFirstName, FieldLastName, FieldPhone, FieldMobile, FieldLandline, FieldHomeOrWork,
		FieldCountryCode, FieldAreaCode, FieldExtension, FieldPhoneType, FieldEmail, FieldLanguage, FieldZones, FieldGroups,
		FieldVoice, FieldRole, FieldHomeroom, FieldClass, FieldTeacher, FieldIgnore,
	}
	adultFields = []Field{
		FieldID, FieldName, FieldFirstName, FieldLastName, FieldPhone, FieldMobile, FieldHomeOrWork, FieldEmail,
		FieldLanguage, fieldRelationship, fieldContactType, fieldMayCollect,
	}
	fieldLabels = map[Field]string{
		FieldHomeOrWork: "home or work phone", FieldCountryCode: "country", FieldVoice: "prefers voice",
		fieldMayCollect: "right to collect",
	}
)

// Fields returns every field that a header can be mapped to: the person's own, a guardian's and an emergency contact's.
func Fields() []Field {
	all := slices.Clone(ownFields)
	for _, prefix := range []Field{guardianPrefix, emergencyPrefix} {
		for _, field := range adultFields {
			all = append(all, prefix+field)
		}
	}
	return all
}

// Label returns the field in plain words, such as "guardian's first name".
func (f Field) Label() string {
	if role, own := f.split(); role != OnSite {
		return string(role) + "'s " + own.Label()
	}
	return cmp.Or(fieldLabels[f], strings.ReplaceAll(string(f), "_", " "))
}

// split returns whose a field is, and which of theirs.
func (f Field) split() (Role, Field) {
	if own, ok := strings.CutPrefix(string(f), guardianPrefix); ok {
		return Guardian, Field(own)
	}
	if own, ok := strings.CutPrefix(string(f), emergencyPrefix); ok {
		return EmergencyContact, Field(own)
	}
	return OnSite, f
}

func (f Field) describesAdult() bool {
	return slices.Contains(adultFields, f) || f == FieldLandline || f == FieldPhoneType || f == FieldExtension ||
		f == FieldCountryCode || f == FieldAreaCode
}

// primary returns the field whose fallback headers a column of this one displaces.
func (f Field) primary() Field {
	switch f {
	case fieldOrgs:
		return FieldZones
	case FieldRole:
		return FieldGroups
	default:
		return f
	}
}

// mask returns the Person field that a column of this kind sets, or 0 if it sets none by itself.
func (f Field) mask() fieldMask {
	switch f {
	case FieldName, FieldFirstName, FieldLastName:
		return nameBit
	case FieldPhone, FieldMobile, FieldLandline, FieldHomeOrWork:
		return phonesBit
	case FieldEmail, fieldLogin:
		return emailsBit
	case FieldLanguage:
		return languageBit
	case FieldZones, fieldOrgs:
		return zonesBit
	case FieldGroups, FieldRole:
		return groupsBit
	case FieldHomeroom, FieldClass, FieldTeacher:
		return classesBit
	case FieldVoice:
		return voiceBit
	default:
		return 0
	}
}

// A ColumnName maps a column header to a Field. Case, spaces and punctuation in the header do not matter.
type ColumnName struct {
	Header string `json:"header"`
	Field  Field  `json:"field"`
}

// Matches reports whether the mapping applies to a header.
func (c ColumnName) Matches(header string) bool { return headerKey(c.Header) == headerKey(header) }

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
		case !slices.Contains(Fields(), column.Field):
			known := joinList(Fields(), func(f Field) string { return string(f) })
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
