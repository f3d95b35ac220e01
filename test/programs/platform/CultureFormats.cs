// The names, symbols and patterns of cultures whose data has not changed between recent versions of ICU.
// nodes: 1
using System.Globalization;

var date = new DateTime(2024, 3, 7, 15, 4, 5);
foreach (string name in new[] { "en-US", "en-GB", "en", "de-DE", "fr-FR", "es-ES", "pt-BR", "nl-NL", "ru-RU", "pl-PL", "ja-JP", "zh-CN", "hi-IN", "he-IL", "fa-IR" })
{
    var culture = new CultureInfo(name);
    var (numbers, dates) = (culture.NumberFormat, culture.DateTimeFormat);
    Show(culture.EnglishName, culture.NativeName, culture.Parent.Name, culture.ThreeLetterISOLanguageName, culture.LCID, culture.TextInfo.IsRightToLeft);
    Show(string.Format(culture, "{0:N}|{1:N1}|{0:C}|{1:C}|{2:P}|{3:P0}|{4}|{5}", 12345678.9, -1.5, 0.25, -0.25, double.NaN, double.NegativeInfinity));
    Show(dates.ShortDatePattern, dates.MonthDayPattern, date.ToString("Y", culture));
    Show(dates.LongTimePattern, dates.ShortTimePattern, dates.FirstDayOfWeek, dates.CalendarWeekRule, dates.Calendar);
    Show(dates.MonthNames[2], dates.MonthGenitiveNames[2], dates.AbbreviatedMonthNames[2], dates.DayNames[4], dates.AbbreviatedDayNames[4], date.ToString("D", culture));
    if (culture.IsNeutralCulture) continue;
    var region = new RegionInfo(name);
    Show(region.EnglishName, region.ThreeLetterISORegionName, region.ISOCurrencySymbol, region.CurrencyEnglishName, region.IsMetric);
}

Show(date.ToString("G", new CultureInfo("en-US")), date.ToString("d", new CultureInfo("th-TH")));
Show(new CultureInfo("EN-us").Name, new CultureInfo("zh-hant-tw").Parent.Name, new CultureInfo("de-DE_phoneb").CompareInfo.Name, new CultureInfo("xx-YY").Name);
Show(CultureInfo.CreateSpecificCulture("fr").Name, new CultureInfo(1031).Name, CultureInfo.GetCultures(CultureTypes.SpecificCultures).Any(each => each.Name == "sv-SE"));
var japanese = new CultureInfo("ja-JP") { DateTimeFormat = { Calendar = new JapaneseCalendar() } };
Show(date.ToString("ggy", japanese), new DateTime(1988, 1, 1).ToString("ggy", japanese), japanese.Calendar.Eras.Length);
var idn = new IdnMapping();
Show(idn.GetAscii("Bücher.example"), idn.GetUnicode("xn--bcher-kva.example"), new Uri("http://bücher.example/").IdnHost);
try { idn.GetAscii("a..ü"); } catch (ArgumentException) { Show("an empty label is refused"); }

foreach (string id in new[] { "Europe/Berlin", "America/New_York", "Asia/Tokyo", "Europe/London", "Pacific Standard Time", "UTC" })
{
    var zone = TimeZoneInfo.FindSystemTimeZoneById(id);
    TimeZoneInfo.TryConvertIanaIdToWindowsId(id, out string? windowsId);
    Show(zone.Id, zone.DisplayName, zone.StandardName, windowsId, TimeZoneInfo.ConvertTimeFromUtc(date, zone).ToString("s"), zone.IsDaylightSavingTime(date));
}
Show(TimeZoneInfo.Local.BaseUtcOffset, TimeZoneInfo.TryFindSystemTimeZoneById("Nowhere/Land", out _));

static void Show(params object?[] items) => Console.WriteLine(string.Join(" | ", items));
