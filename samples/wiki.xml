<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.11/" version="0.11" xml:lang="en">
  <siteinfo>
    <sitename>Sea life</sitename>
    <case>first-letter</case>
    <namespaces>
      <namespace key="0" case="first-letter" />
      <namespace key="14" case="first-letter">Category</namespace>
    </namespaces>
  </siteinfo>
  <page>
    <title>Octopus</title>
    <ns>0</ns>
    <id>1</id>
    <revision>
      <id>101</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">{{Short description|Soft-bodied mollusc with eight arms}}
An '''octopus''' is a soft-bodied [[mollusc]] with eight arms. About 300 species are known. With no skeleton, it can squeeze through any gap that is wider than its beak.

== Body ==
An octopus has three hearts: two pump blood through the [[gill]]s, and one through the rest of the body. Its blood is blue, because oxygen is carried by the copper-based protein [[hemocyanin|haemocyanin]]. About two thirds of its neurons lie in its arms.

== Behaviour ==
Octopuses solve mazes and open jars. To escape a predator, one may:
* change the colour and texture of its skin to match the sea floor
* release a cloud of ink
* jet away by forcing water through its siphon

[[Category:Cephalopods]]</text>
    </revision>
  </page>
  <page>
    <title>Giant squid</title>
    <ns>0</ns>
    <id>2</id>
    <revision>
      <id>102</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">The '''giant squid''' (''Architeuthis dux'') is a deep-sea [[cephalopod]] that grows to about {{convert|12|m|ft}}, much of which is its two feeding tentacles. Its eyes, up to {{convert|27|cm|in}} across, are among the largest of any animal.

== Sightings ==
For centuries it was known mainly from carcasses, which may have inspired tales of the [[kraken]]. It was first photographed alive in its habitat in 2004, and first filmed there in 2012, both times off Japan.

Its chief predator is the [[sperm whale]], whose skin often bears round scars from the squid's suckers.

[[Category:Cephalopods]]</text>
    </revision>
  </page>
  <page>
    <title>Blue whale</title>
    <ns>0</ns>
    <id>3</id>
    <revision>
      <id>103</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">{{Speciesbox
| genus = Balaenoptera
| species = musculus
}}
The '''blue whale''' (''Balaenoptera musculus'') is the largest animal alive. It reaches about {{convert|30|m|ft}} in length and can weigh more than 150 tonnes.

== Feeding ==
It feeds almost entirely on [[krill]]. The whale lunges into a swarm with its mouth open, then presses the water out through plates of [[baleen]], and can swallow several tonnes of food in a day.

== Whaling ==
Hunting in the twentieth century nearly wiped it out. The [[International Whaling Commission]] protected it in 1966, and it remains endangered.

[[Category:Marine mammals]]</text>
    </revision>
  </page>
  <page>
    <title>Sperm whale</title>
    <ns>0</ns>
    <id>4</id>
    <revision>
      <id>104</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">The '''sperm whale''' (''Physeter macrocephalus'') is the largest toothed whale, and has the largest brain of any animal.

== Diving ==
It hunts squid, the [[giant squid]] among them, on dives that can pass {{convert|2000|m|ft}} and last more than an hour. In the dark it finds prey by [[animal echolocation|echolocation]], sending out loud clicks and listening for their echoes.

== Social life ==
Females and their young live in lasting groups, and communicate in patterns of clicks called ''codas''. The whale of [[Herman Melville]]'s novel ''[[Moby-Dick]]'' is a sperm whale.

[[Category:Marine mammals]]</text>
    </revision>
  </page>
  <page>
    <title>Orca</title>
    <ns>0</ns>
    <id>5</id>
    <revision>
      <id>105</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">The '''orca''' or '''killer whale''' (''Orcinus orca'') is the largest member of the [[dolphin]] family. It is black and white, lives in every ocean, and has no natural predators.

== Hunting ==
Orcas live in family groups called pods, which pass their calls and hunting methods from one generation to the next.
* Off Norway, they herd [[Shoaling and schooling|schools]] of herring and stun the fish with their tails.
* In Antarctica, they swim abreast to raise a wave that washes a seal off the ice.
* In Patagonia, they slide onto beaches to seize sea lion pups.

[[Category:Marine mammals]]</text>
    </revision>
  </page>
  <page>
    <title>Sea otter</title>
    <ns>0</ns>
    <id>6</id>
    <revision>
      <id>106</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">The '''sea otter''' (''Enhydra lutris'') is a marine mammal of the coasts of the North Pacific. It has no blubber, and keeps warm by means of the densest fur of any animal, for which it was hunted almost to extinction.

== Use of tools ==
Floating on its back, a sea otter lays a stone on its chest and pounds clams and mussels against it until they crack.

== Ecology ==
It is a [[keystone species]]: by eating [[sea urchin]]s, it keeps them from grazing down the [[kelp forest]].

[[Category:Marine mammals]]</text>
    </revision>
  </page>
  <page>
    <title>Coral reef</title>
    <ns>0</ns>
    <id>7</id>
    <revision>
      <id>107</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">A '''coral reef''' is an underwater ridge built from the [[calcium carbonate]] skeletons of tiny animals called polyps. Reefs cover less than one percent of the sea floor, yet shelter about a quarter of all known marine species.

== Kinds ==
{| class="wikitable"
! Kind !! Where it lies
|-
| Fringing reef || Along the shore
|-
| Barrier reef || Offshore, beyond a lagoon
|-
| [[Atoll]] || In a ring around a lagoon
|}

== Bleaching ==
Reef corals get most of their food from algae that live in their tissue. When the water stays too warm they expel the algae, turn white, and may starve. [[Climate change]] has made such bleaching more frequent.

[[Category:Marine habitats]]</text>
    </revision>
  </page>
  <page>
    <title>Kelp forest</title>
    <ns>0</ns>
    <id>8</id>
    <revision>
      <id>108</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">A '''kelp forest''' is a dense stand of large brown [[algae]] in cool, shallow water that is rich in nutrients. Giant kelp (''Macrocystis pyrifera'') is among the fastest-growing living things, and can lengthen by {{convert|50|cm|in}} in a day.

== Structure ==
Kelp has no roots. A ''holdfast'' grips the rock, and gas-filled bladders lift the blades towards the sun. The canopy shelters young fish and softens waves.

Where predators such as the [[sea otter]] vanish, sea urchins multiply and strip the forest to bare rock, known as an urchin barren.

[[Category:Marine habitats]]</text>
    </revision>
  </page>
  <page>
    <title>Hydrothermal vent</title>
    <ns>0</ns>
    <id>9</id>
    <revision>
      <id>109</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">A '''hydrothermal vent''' is an opening in the sea floor that releases water heated by volcanic rock. The first were found in 1977, near the [[Galápagos Islands]]. At the chimneys called ''black smokers'', the water can be hotter than {{convert|350|C|F}}; the pressure keeps it from boiling.

== Life without sunlight ==
Microbes at the vents draw energy from hydrogen sulfide, in a process called [[chemosynthesis]]. They feed crowds of shrimp, mussels and crabs. The giant tube worm has no mouth or gut as an adult, and lives on bacteria housed in its body.

[[Category:Marine habitats]]</text>
    </revision>
  </page>
  <page>
    <title>Bioluminescence</title>
    <ns>0</ns>
    <id>10</id>
    <revision>
      <id>110</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">'''Bioluminescence''' is the making of light by a living thing. A molecule called a [[luciferin]] reacts with oxygen, usually with the help of an enzyme, and gives off light with almost no heat. It is common among animals of the deep sea, where it is mostly blue or green, the colours that travel farthest in water.

== Uses ==
* '''Luring prey''', as the [[anglerfish]] does.
* '''Hiding''': lanternfish light their bellies to match the glow from above.
* '''Defence''': some shrimp spit a glowing cloud at an attacker.

Waves that sparkle at night owe their glow to single-celled [[dinoflagellate]]s.

[[Category:Marine biology]]</text>
    </revision>
  </page>
  <page>
    <title>Anglerfish</title>
    <ns>0</ns>
    <id>11</id>
    <revision>
      <id>111</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">'''Anglerfish''' are bony fish that attract prey with a lure, which grows from a spine of the dorsal fin. In many deep-sea species the female's lure shines, lit by [[bioluminescence|luminous]] bacteria that live inside it. Her wide jaws and elastic stomach let her swallow prey larger than herself.

== Reproduction ==
Deep-sea males are tiny. In some species a male bites a female and fuses with her, and lives on her blood from then on, supplying sperm in return.

[[Category:Fish]]</text>
    </revision>
  </page>
  <page>
    <title>Shoaling and schooling</title>
    <ns>0</ns>
    <id>12</id>
    <revision>
      <id>112</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">Fish that stay together for social reasons form a '''shoal'''. When they also swim in the same direction and turn as one, the shoal is a '''school'''. Herring, sardines and anchovies gather in millions.

== Benefits ==
Many eyes notice danger and find food sooner, and a predator has trouble singling out one target in a swirling mass. Swimming in formation can also save energy.

== Coordination ==
A school has no fixed leader. Each fish follows its nearest neighbours by sight and through its [[lateral line]], a row of organs that sense the movement of water.

[[Category:Fish]]</text>
    </revision>
  </page>
  <page>
    <title>Seahorse</title>
    <ns>0</ns>
    <id>13</id>
    <revision>
      <id>113</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">'''Seahorses''' are small fish of the genus ''Hippocampus''. They swim upright and slowly, and anchor themselves to seagrass or [[coral reef|coral]] with a grasping tail. Having no teeth, they suck up tiny crustaceans through a tubular snout.

== Reproduction ==
It is the father that becomes pregnant. After days of courtship, the female lays her eggs in a pouch on the male's belly. He fertilises them, carries them for a few weeks, and gives birth to fully formed young.

[[Category:Fish]]</text>
    </revision>
  </page>
  <page>
    <title>Sea turtle</title>
    <ns>0</ns>
    <id>14</id>
    <revision>
      <id>114</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">'''Sea turtles''' are seven species of air-breathing [[reptile]]s that spend nearly all their lives in the ocean. The largest, the leatherback, feeds mainly on jellyfish, and may swallow plastic bags by mistake.

== Migration and nesting ==
A female may travel thousands of kilometres to lay her eggs on the coast where she hatched, guided in part by [[Earth's magnetic field]]. The temperature of the nest decides the sex of the hatchlings: warmer sand gives more females.

[[Category:Marine reptiles]]</text>
    </revision>
  </page>
  <page>
    <title>Krill</title>
    <ns>0</ns>
    <id>15</id>
    <revision>
      <id>115</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">'''Krill''' are small, shrimp-like [[crustacean]]s that swarm in every ocean. Antarctic krill (''Euphausia superba'') grow to {{convert|6|cm|in}}, and together weigh hundreds of millions of tonnes.

== Place in the food chain ==
Krill graze on [[phytoplankton]], and are in turn the staple food of penguins, seals and the [[blue whale]]. Many species rise to feed near the surface at night, and sink by day to avoid being seen.

[[Category:Crustaceans]]</text>
    </revision>
  </page>
  <page>
    <title>Killer whale</title>
    <ns>0</ns>
    <id>16</id>
    <redirect title="Orca" />
    <revision>
      <id>116</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">#REDIRECT [[Orca]]</text>
    </revision>
  </page>
  <page>
    <title>Architeuthis</title>
    <ns>0</ns>
    <id>17</id>
    <redirect title="Giant squid" />
    <revision>
      <id>117</id>
      <timestamp>2026-01-01T00:00:00Z</timestamp>
      <contributor>
        <username>Shoal</username>
      </contributor>
      <model>wikitext</model>
      <format>text/x-wiki</format>
      <text xml:space="preserve">#REDIRECT [[Giant squid]]</text>
    </revision>
  </page>
</mediawiki>
