/**
 * Function words only, in lower case and with their accents. A stop word is not indexed, so one that is also a noun or
 * a name is left out: English `go` and `who`, French `été` and `or`, Spanish `estado`, Danish `have`.
 */
export const STOP_WORDS = {
  ar: `في من على إلى الى عن مع و أو او ثم أن ان إن أنه لا ما لم لن قد هو هي هم هذا هذه ذلك تلك التي الذي الذين كان كانت
       كما لكن بل حتى إذا اذا عند بين هناك له لها به بها فيه فيها وهو وهي وقد وفي`,
  da: `af at blev bliver da de dem den denne der deres det dette du efter eller en end er et for fra han hans har havde
       hun hvis i ikke jeg kan med men mod når og også om på sig sin skal som til ud var ved vi være`,
  de: `aber als am an auch auf aus bei bis das dass dem den denn der des die dies diese dieser dieses doch du durch ein
       eine einem einen einer eines er es für hat hatte ich ihr ihre im in ist mit nach nicht noch ob oder sich sie sind
       so über um und vom von vor war wenn werden wie wir wird wurde zu zum zur`,
  en: `a an and are as at be but by for if in into is it no not of on or such that the their then there these they this
       to was will with`,
  es: `a al como con de del e el él ella ellos en entre es esa ese eso esta está estas este esto estos fue ha han la las
       le les lo los me mi ni no nos o para pero por que qué se si sin son su sus te tu u un una unas unos y ya yo`,
  fi: `ei eivät että he hän ja jo joka jonka jos jotka kanssa kuin kun me minä mutta myös ne niin nämä oli olivat olla
       ollut on ovat se sekä sen siinä sinä sitä tai te tämä tämän vaan vai`,
  fr: `à a au aux avec c ce ces cet cette d dans de des du elle elles en est et était il ils j je l la le les leur leurs
       lui m mais me n ne ni nous on ont ou où par pas pour qu que qui s sa se ses sont sur t te tu un une vous y`,
  hu: `a az egy és is hogy nem de vagy mint meg van volt vannak voltak ez ezt azt ami amely amelyek aki akik ha már még
       csak el ki be pedig majd által között után szerint én te ő mi ti ők`,
  it: `a ad agli ai al all alla alle allo che chi ci come con da dai dal dall dalla degli dei del dell della delle dello di
       e è ed gli ha hanno i il in io l la le lo ma mi ne negli nei nel nell nella nelle non o per questa questo se si
       sono su sua sul sulla suo tra un una uno`,
  nl: `aan al als bij dan dat de deze die dit door een en er had hebben heeft het hij hun ik in is je maar met naar niet
       nog of om ook op over te tot uit van voor was wat we werd wij worden wordt ze zich zij zijn zo`,
  no: `å at av ble blir da de dem den denne der det dette du eller en enn er et etter for fra ha hadde han hans har hun
       hvis i ikke jeg kan med men mot når og også om på seg sin skal som til ut var ved vi være`,
  pl: `a aby ale albo bo by być był była było były czy dla do gdy go i ich im jak jako jego jej jest jeśli już która które
       którego który których lub ma mu na nad nie niż o od on ona one oni oraz po pod przez przy są się ta tak także te
       tego tej ten to tych tym u w we z za ze że`,
  pt: `a à ao aos as às com como da das de do dos e é ela elas ele eles em entre essa esse esta este eu foi isso isto lhe
       mas me na não nas no nos num numa o os ou para pela pelas pelo pelos por que se sem seu seus sua suas um uma`,
  ro: `a acea această acest aceste acel ai al ale au ca că care ce cu dar de din după e ea ei el este eu fi fost iar în
       într între la le lor lui nu o pe pentru prin s sa să sau se sunt și şi un unei unui`,
  ru: `а без бы был была были было быть в во вы да для до его ее её если же за и из или им их к как ко ли мы на над не ни
       но о об он она они оно от по под при с со так также то ты у уже что чтобы эта эти это этот я`,
  sv: `att av blev blir de dem den denna deras det detta du där efter eller en ett från för ha hade han hans har hon i
       inte jag kan med men mot när och också om på sig sin ska som till ut var vara vi vid än är`,
  ta: `அது அந்த அல்லது அவர் அவர்கள் அவன் அவள் அவை ஆகிய ஆகும் ஆனால் இது இந்த இவை இவர் இருந்து உள்ள உள்ளது என என்று என்ற என்பது
       என்னும் ஒரு ஓர் தான் நான் நாம் நீ போன்ற மற்றும் மேலும்`,
  tr: `ama ancak ben bir biz bu bunu bunun çünkü da daha de değil diye en gibi hem için ile ise kadar ki mi mı mu mü ne o
       olan olarak onlar onu onun sen siz şu ve veya ya yani`,
} as const;
