package contacts

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// A headerMatch is the field that a header stands for, and the priority of that match.
type headerMatch struct {
	field Field
	rank  matchRank
	// adult is set for a column about the person's guardian or emergency contact.
	adult adultSlot
	// teacherPart is what a column of FieldTeacher holds, such as FieldEmail.
	teacherPart Field
	// isSchool is set for a column of zones whose values the site did not choose.
	isSchool bool
}

var schoolMatch = headerMatch{field: FieldZones, rank: rankFallback, isSchool: true}

type matchRank int

const (
	// A rankFallback header, such as "Username" or "Role", is used only when no other header supplies its field.
	rankFallback matchRank = iota + 1
	rankCommon
	rankSystem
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
	FieldGroups:   "groups group groupname groupnames groupcode grupo grupos",
	FieldHomeroom: "homeroom homeroomname homeroomnumber homeroomno homeroomid homeroomcode classroom advisory",
	FieldClass:    "class classname course coursename section sectionname",
	FieldVoice:    "voice prefersvoice prefervoice voicecall voicepreference",
	fieldLinks:    "tocsinlinks",
}

var fallbackHeaders = map[Field]string{
	FieldID:          "username netid login uid",
	FieldName:        "student employee person",
	FieldCountryCode: "country countryregion",
	FieldZones:       "campus site location",
	FieldGroups:      "role roles affiliation affiliations",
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
				known[name] = headerMatch{field: field, rank: rank}
			}
		}
	}
	for _, name := range strings.Fields("school schoolname schoolcode schoolnumber") {
		known[name] = schoolMatch
	}
	return known
}()

// secondaryEmail matches the header of an address that is not the person's main one.
var secondaryEmail = regexp.MustCompile(`alt|second|other|personal|home`)

const (
	maxHeaderLength = 200
	maxQualifiers   = 3
)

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

// lookUp returns the zero headerMatch for a header that the site has not mapped.
func (h headerMap) lookUp(header string) headerMatch {
	key := headerKey(header)
	mapped, ok := h[key]
	if !ok {
		return headerMatch{}
	}
	role, field := mapped.split()
	found := headerMatch{field: field, rank: rankMapped}
	if role == OnSite {
		return found
	}
	if found.adult, _, _ = parseAdultHeader(key); found.adult.word == contactWord || found.adult.role != role {
		found.adult.role, found.adult.word = role, string(role)
	}
	return found
}

// match reads a header by the site's mapping and the common names.
func (h headerMap) match(header string) headerMatch {
	if found := h.lookUp(header); found.field != "" {
		return found
	}
	return (&table{}).match(header)
}

// match returns the zero headerMatch for an unknown header.
func (t *table) match(header string) headerMatch {
	key := headerKey(header)
	letters := withoutDigits(key) // "Phone 2"
	if t.fieldOf(letters) != "" || t.onlyListed {
		return t.matchOwn(letters)
	}
	if strings.HasSuffix(header, "#") && knownHeaders[key+"number"].field == FieldID {
		return headerMatch{field: FieldID, rank: rankCommon} // "Student #"
	}
	if known, ok := knownHeaders[letters]; ok || strings.Contains(header, "@") {
		return known
	}
	if found := matchAdult(key); found.field != "" && found.adult.word != contactWord {
		return found
	}
	return cmp.Or(matchTeacher(letters), t.matchOwn(letters))
}

// matchOwn reads the key of a header that is about the row's own person.
func (t *table) matchOwn(key string) headerMatch {
	if field := t.fieldOf(key); field != "" {
		return headerMatch{field: field, rank: rankSystem, isSchool: field == FieldZones}
	}
	if t.onlyListed {
		return headerMatch{}
	}
	if found := matchQualified(key, maxQualifiers); found.field != "" {
		return found
	}
	for _, detail := range detailSuffixes {
		phone, ok := strings.CutSuffix(key, detail.suffix)
		if ok && cmp.Or(t.fieldOf(phone), matchQualified(phone, maxQualifiers).field).mask() == phonesBit {
			return headerMatch{field: detail.field, rank: rankCommon}
		}
	}
	return headerMatch{}
}

func withoutDigits(key string) string {
	return strings.Map(func(r rune) rune {
		if isDigit(r) {
			return -1
		}
		return r
	}, key)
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
			return headerMatch{field: FieldID, rank: rankFallback}
		}
	}
	return found
}

// score counts the known fields in a row of headers. It returns 0 unless there is a column that can identify somebody,
// and for a row that holds an address, which is a person's even if a cell of it says "Mobile".
func (h headerMap) score(cells []string) int {
	found := map[headerMatch]bool{}
	usable, named, hasAdult := false, false, false
	for _, cell := range cells {
		cell = normalize(cell)
		match := h.match(cell)
		if match.field == "" {
			if looksLikeEmail(cell) || looksLikePhone(cell, defaultRegion) {
				return 0
			}
			continue
		}
		if match.adult.word != "" && match.rank == rankFallback {
			continue // "Mother" is as often a cell as a header
		}
		found[headerMatch{field: match.field, adult: match.adult}] = true
		field := cmp.Or(match.teacherPart, match.field)
		isAddress, isOwn := field.mask()&(phonesBit|emailsBit) != 0, match.adult.word == ""
		usable = usable || field == FieldID || isAddress && isOwn
		named, hasAdult = named || isOwn && field.mask() == nameBit, hasAdult || isAddress && !isOwn
	}
	if !usable && (!named || !hasAdult) {
		return 0
	}
	return len(found)
}

// hasOwnAddress reports whether a header is surely that of a list of people, and not of schools or enrollments.
func (h headerMap) hasOwnAddress(cells []string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool {
		match := h.match(normalize(cell))
		isAddress := match.field.mask()&(phonesBit|emailsBit) != 0 && !strings.HasPrefix(headerKey(cell), "school")
		return isAddress || match.rank == rankMapped && match.field == FieldID
	})
}
