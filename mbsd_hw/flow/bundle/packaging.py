"""Files for other tools: FuseSoC's core description and Verilator's lint waivers."""

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.flow.verilog import FLATTEN_MACRO
from mbsd_hw.version import VERSION


def core_file(design: BaseDesign) -> str:
    top = design.name
    return f"""\
CAPI=2:
name: "mbsd_hw:ldpc:{top}:{VERSION}"
description: "{design.title}, n = {design.code.n}"

filesets:
  rtl:
    files: ["{top}.v"]
    file_type: verilogSource-2005
  waivers:
    files: ["{top}.vlt"]
    file_type: vlt
  testbench:
    files:
      - "{top}_tb.v": {{file_type: verilogSource-2005}}
      - "{top}_in.hex": {{file_type: user, copyto: "{top}_in.hex"}}
      - "{top}_out.hex": {{file_type: user, copyto: "{top}_out.hex"}}

parameters:
  {FLATTEN_MACRO}:
    datatype: bool
    paramtype: vlogdefine
    description: "Let synthesis flatten the {design.product}"

targets:
  default:
    filesets: ["tool_verilator ? (waivers)", rtl]
    parameters: [{FLATTEN_MACRO}]
    toplevel: "{top}"
  sim:
    default_tool: icarus
    filesets: [rtl, testbench]
    toplevel: "{top}_tb"
  lint:
    default_tool: verilator
    filesets: [waivers, rtl]
    tools:
      verilator: {{mode: lint-only, verilator_options: [-Wall]}}
    toplevel: "{top}"
"""


def lint_waivers(design: BaseDesign) -> str:
    top = design.name
    two_tops = f'// The plain top and its wrapper.\nlint_off -rule MULTITOP -file "*{top}.v"\n'
    return f"""\
`verilator_config
// Use: verilator --lint-only -Wall {top}.vlt {top}.v

// All the modules are in one file.
lint_off -rule DECLFILENAME -file "*{top}.v"
{two_tops if design.wrapper else ""}"""
