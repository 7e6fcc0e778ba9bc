package contacts

import (
	"cmp"
	"regexp"
	"strings"
)

// A headerMatch is the field that a header stands for, and the priority of that match.
type headerMatch struct {
	field Field
	rank  matchRank
}

type matchRank int

const (
	// A rankFallback header, such as "Username" or "Role", is used only when no other header supplies its field.
	rankFallback matchRank = iota + 1
	rankCommon
	rankMapped
)

// Headers are listed in the form that matchKey returns.
var commonHeaders = map[Field]string{
	FieldID: `id idnumber idno idnum identifier studentnumber studentno studentnum employeenumber employeeno
		staffnumber personnumber emplid empid empno stuid sid sisid sisuserid bannerid spridenid colleagueid cwid
		uniqueid externalid sourcedid matricula`,
	FieldName: `name fullname displayname namelastfirst lastfirst lastnamefirstname lastfirstname nombre
		nombrecompleto`,
	FieldFirstName: "firstname first givenname givennames forename fname namefirst",
	FieldLastName:  "lastname last surname familyname lname namelast apellido apellidos",
	FieldPhone:     "phone phones telephone tel ph contactnumber contactno telefono",
	FieldMobile: `mobile mobiles mobilephone cell cellphone cellular cellularphone phonecell phonemobile
		mobiletelephone sms smsphone textphone textnumber celular movil`,
	FieldLandline: "landline landlinephone deskphone fixedline",
	FieldHomeOrWork: `homephone workphone officephone businessphone campusphone dayphone daytimephone
		eveningphone voicephone phonehome phonework phoneoffice hometelephone worktelephone hometel worktel`,
	FieldCountryCode: "countrycode phonecountrycode dialcode callingcode",
	FieldAreaCode:    "areacode phonearea phoneareacode",
	FieldExtension: `ext extn extension phoneext phoneextension workext workextension officeext
		officeextension`,
	FieldPhoneType: "phonetype telephonetype numbertype",
	FieldEmail:     "email emails mail correo correoelectronico",
	FieldLanguage:  "language lang languagecode locale languagepreference idioma",
	FieldZones: `zones zone zoneid zoneids zonename building buildings buildingname bldg zona zonas
		edificio zonecode buildingcode bldgcode`,
	FieldGroups: "groups group groupname groupnames groupcode grupo grupos",
	FieldVoice:  "voice prefersvoice prefervoice voicecall voicepreference",
}

var fallbackHeaders = map[Field]string{
	FieldID:     "username netid login uid",
	FieldName:   "student employee person",
	FieldZones:  "campus site location",
	FieldGroups: "role roles affiliation affiliations",
}

// Words before and after a common header that do not change its meaning. Those
// that point to somebody else, such as "parent" or "advisor", must not be here.
var (
	headerPrefixes = strings.Fields(`student employee staff faculty person user member contact primary secondary
		second alternate alt other additional personal preferred legal main campus school college university
		institutional work home`)
	headerSuffixes = strings.Fields(`numbers number num no nbr addresses address addr primary secondary
		personal work home s`)
)

var knownHeaders = func() map[string]headerMatch {
	known := map[string]headerMatch{}
	for rank, headers := range map[matchRank]map[Field]string{rankCommon: commonHeaders, rankFallback: fallbackHeaders} {
		for field, names := range headers {
			for _, name := range strings.Fields(names) {
				known[name] = headerMatch{field, rank}
			}
		}
	}
	return known
}()

// An unknown header that matches contactHeader but not unrelatedHeader is reported, so that a column of the person's
// own phones or emails is never skipped silently.
var (
	contactHeader   = regexp.MustCompile(`phone|mobile|cell($|n|p)|email`)
	unrelatedHeader = regexp.MustCompile(`emergency|parent|guardian|mother|father|spouse|kin|advis|supervis|manager|fax|` +
		`type|carrier|provider|opt|consent|verified|date|status|flag`)
)

const maxHeaderLength = 200

func headerKey(header string) string {
	if len(header) > maxHeaderLength {
		return ""
	}
	return cmp.Or(matchKey(header), normalize(header))
}

// A headerMap holds a site's custom headers, keyed by headerKey.
type headerMap map[string]Field

func newHeaderMap(columns []ColumnName) headerMap {
	headers := headerMap{}
	for _, column := range columns {
		headers[headerKey(column.Header)] = column.Field
	}
	return headers
}

// match returns the zero headerMatch for an unknown header.
func (h headerMap) match(header string) headerMatch {
	key := headerKey(header)
	if field, ok := h[key]; ok {
		return headerMatch{field, rankMapped}
	}
	if strings.HasSuffix(header, "#") && knownHeaders[key+"number"].field == FieldID {
		return headerMatch{FieldID, rankCommon} // "Student #"
	}
	const maxQualifiers = 3
	key = strings.Map(func(r rune) rune {
		if isDigit(r) {
			return -1 // "Phone 2"
		}
		return r
	}, key)
	if known, ok := knownHeaders[key]; ok || strings.Contains(header, "@") {
		return known
	}
	return matchQualified(key, maxQualifiers)
}

// matchQualified reads a header such as "Student Primary Email Address".
func matchQualified(key string, qualifiers int) headerMatch {
	if known, ok := knownHeaders[key]; ok || qualifiers == 0 {
		return known
	}
	for _, suffix := range headerSuffixes {
		if rest, ok := strings.CutSuffix(key, suffix); ok {
			// A fallback takes no suffix: "Student Address" is not a name.
			if found := matchQualified(rest, qualifiers-1); found.rank == rankCommon {
				return found
			}
		}
	}
	for _, prefix := range headerPrefixes {
		if rest, ok := strings.CutPrefix(key, prefix); ok {
			if found := matchQualified(rest, qualifiers-1); found.field != "" {
				return adjustForPlacePrefix(found, prefix)
			}
		}
	}
	return headerMatch{}
}

// adjustForPlacePrefix handles headers such as "School Name" and "Campus ID", which may describe a place rather than a
// person.
func adjustForPlacePrefix(found headerMatch, prefix string) headerMatch {
	switch prefix {
	case "campus", "school", "college", "university":
		if found.field == FieldName {
			return headerMatch{}
		}
		if found.field == FieldID {
			return headerMatch{FieldID, rankFallback}
		}
	}
	return found
}

// score counts the known fields in a row of headers. It returns 0 unless there is an id, phone or email column.
func (h headerMap) score(cells []string) int {
	found := map[Field]bool{}
	usable := false
	for _, cell := range cells {
		field := h.match(normalize(cell)).field
		if field != "" {
			found[field] = true
		}
		usable = usable || field == FieldID || field.mask()&(phonesBit|emailsBit) != 0
	}
	if !usable {
		return 0
	}
	return len(found)
}
