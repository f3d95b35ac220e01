// Loads this assembly again, from its file and from bytes, into contexts that keep their own types and statics.
// nodes: 1
using System.Reflection;
using System.Runtime.Loader;

Assembly self = Assembly.GetExecutingAssembly();
Console.WriteLine($"{self.FullName} {self == Assembly.GetEntryAssembly()} {self.EntryPoint.Name} {self.ManifestModule.Name} {AssemblyLoadContext.GetLoadContext(self).Name}");
Console.WriteLine($"{Assembly.Load("LoadContexts") == self} {Assembly.LoadFrom(self.Location) == self} {Assembly.Load("System.Linq").GetType("System.Linq.Enumerable")}");
Console.WriteLine($"{self.GetReferencedAssemblies().First(name => name.Name == "System.Runtime")} {string.Join<Type>(",", self.GetExportedTypes())}");
Console.WriteLine(typeof(object).Assembly.GetManifestResourceStream(typeof(object).Assembly.GetManifestResourceNames().First(name => name.EndsWith(".resources"))).ReadByte());
Counter.Next();

var context = new Recording();
Assembly copy = context.LoadFromAssemblyPath(self.Location);
Assembly fromBytes = Assembly.Load(File.ReadAllBytes(self.Location));
foreach (Assembly each in new[] { self, copy, fromBytes })
{
    Type counter = each.GetType("Counter");
    Console.WriteLine($"{counter == typeof(Counter)} {counter.GetMethod("Next").Invoke(null, null)} {each.Location == ""} {AssemblyLoadContext.GetLoadContext(each).Name}");
}
Console.WriteLine($"{context.Asked.Contains("System.Runtime")} {context.Assemblies.Single() == copy} {context.LoadFromAssemblyName(new("LoadContexts")) == copy}");

AppDomain.CurrentDomain.AssemblyResolve += (_, request) => request.Name.StartsWith("Alias") ? fromBytes : null;
Console.WriteLine(Assembly.Load("Alias") == fromBytes);
foreach (Action load in new Action[] { () => Assembly.Load([1, 2, 3]), () => Assembly.LoadFrom("absent.dll"), () => Assembly.Load("LoadContexts, Version=9.0.0.0"), () => self.GetSatelliteAssembly(System.Globalization.CultureInfo.InvariantCulture) })
{
    try { load(); }
    catch (Exception error) { Console.WriteLine(error.GetType().Name); }
}

public static class Counter
{
    static int count;
    public static int Next() => ++count;
}

class Recording() : AssemblyLoadContext("recording")
{
    public readonly List<string> Asked = [];

    protected override Assembly Load(AssemblyName name)
    {
        Asked.Add(name.Name);
        return null;
    }
}
