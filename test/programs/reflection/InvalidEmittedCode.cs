// Invalid IL in a DynamicMethod and in an emitted type throws when it is first called, and unverifiable IL runs.
// nodes: 1
using System.Reflection;
using System.Reflection.Emit;

var module = AssemblyBuilder.DefineDynamicAssembly(new AssemblyName("Emitted"), AssemblyBuilderAccess.Run).DefineDynamicModule("Emitted");
var bodies = new Dictionary<string, OpCode[]>
{
    ["Underflow"] = [OpCodes.Ldarg_0, OpCodes.Add, OpCodes.Ret],
    ["LeftOver"] = [OpCodes.Ldarg_0, OpCodes.Dup, OpCodes.Ret],
    ["NoReturn"] = [OpCodes.Ldarg_0],
    ["NoSuchLocal"] = [OpCodes.Ldloc_2, OpCodes.Ret],
    ["NoHandler"] = [OpCodes.Endfinally],
    ["Rethrow"] = [OpCodes.Rethrow],
    ["MixedWidths"] = [OpCodes.Ldarg_0, OpCodes.Conv_I8, OpCodes.Ldarg_0, OpCodes.Mul, OpCodes.Ret],
};
foreach (var (name, body) in bodies)
{
    var dynamic = new DynamicMethod(name, typeof(int), [typeof(int)]);
    Fill(dynamic.GetILGenerator(), body);
    Console.WriteLine($"dynamic {name}: {Outcome(dynamic)}");

    var type = module.DefineType(name, TypeAttributes.Public);
    var method = type.DefineMethod("Run", MethodAttributes.Public | MethodAttributes.Static, typeof(int), [typeof(int)]);
    Fill(method.GetILGenerator(), body);
    Console.WriteLine($"emitted {name}: {Outcome(type.CreateType().GetMethod("Run"))}");
}

// One generic body is valid for some arguments and not for others.
var generic = module.DefineType("Generic", TypeAttributes.Public);
var complement = generic.DefineMethod("Run", MethodAttributes.Public | MethodAttributes.Static);
var parameter = complement.DefineGenericParameters("T")[0];
complement.SetReturnType(typeof(int));
complement.SetParameters(typeof(int));
complement.GetILGenerator().DeclareLocal(parameter);
Fill(complement.GetILGenerator(), [OpCodes.Ldloc_0, OpCodes.Ldloc_0, OpCodes.Or, OpCodes.Conv_I4, OpCodes.Ret]);
var open = generic.CreateType().GetMethod("Run");
foreach (var argument in new[] { typeof(long), typeof(double), typeof(short) })
    Console.WriteLine($"generic {argument.Name}: {Outcome(open.MakeGenericMethod(argument))}");

static void Fill(ILGenerator generator, OpCode[] body)
{
    foreach (var instruction in body) generator.Emit(instruction);
}

static string Outcome(MethodInfo method)
{
    try
    {
        return method.CreateDelegate<Func<int, int>>()(7).ToString();
    }
    catch (InvalidProgramException refusal)
    {
        return refusal.Message;
    }
}
